CREATE TABLE `settled_call` (
	`id` text PRIMARY KEY NOT NULL,
	`at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `settled_call_age` ON `settled_call` (`at`);