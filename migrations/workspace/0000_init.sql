CREATE TABLE `demand` (
	`id` text PRIMARY KEY NOT NULL,
	`wants_slot` integer NOT NULL,
	`version` integer NOT NULL,
	`waiting_since` integer NOT NULL,
	`told_no_runner` integer NOT NULL,
	`forwarded_seq` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `demand_waiting` ON `demand` (`wants_slot`,`waiting_since`);--> statement-breakpoint
CREATE TABLE `monthly_spend` (
	`id` text PRIMARY KEY NOT NULL,
	`spent_usd` real NOT NULL
);
--> statement-breakpoint
CREATE TABLE `reservation` (
	`id` text PRIMARY KEY NOT NULL,
	`month` text NOT NULL,
	`reserved_usd` real NOT NULL
);
--> statement-breakpoint
CREATE TABLE `slot` (
	`id` text PRIMARY KEY NOT NULL,
	`initiative_id` text NOT NULL,
	`run_id` text,
	`runner_id` text NOT NULL,
	`boot_id` text NOT NULL,
	`state` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `slot_runner` ON `slot` (`runner_id`);--> statement-breakpoint
CREATE TABLE `sweep` (
	`id` text PRIMARY KEY NOT NULL,
	`due_at` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `workspace_event` (
	`id` text PRIMARY KEY NOT NULL,
	`seq` integer NOT NULL,
	`event` text NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `workspace_event_seq` ON `workspace_event` (`seq`);