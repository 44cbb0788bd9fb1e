CREATE TABLE `pull_review` (
	`id` text PRIMARY KEY NOT NULL,
	`head` text NOT NULL,
	`submitted` text
);
--> statement-breakpoint
CREATE TABLE `reviewed_file` (
	`id` text PRIMARY KEY NOT NULL,
	`status` text NOT NULL,
	`patch` text NOT NULL
);
--> statement-breakpoint
ALTER TABLE `initiative` ADD `pull_request` text;--> statement-breakpoint
ALTER TABLE `task` ADD `merges_base` integer DEFAULT false NOT NULL;