CREATE TABLE `preview` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`initiative_id` text NOT NULL,
	`version` integer NOT NULL,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	`task_id` text,
	`status` text NOT NULL,
	`commit_sha` text,
	`running_since` text,
	`work` text,
	`command` text NOT NULL,
	`message` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `preview_created` ON `preview` (`workspace_id`,`created_at`);--> statement-breakpoint
CREATE INDEX `preview_initiative` ON `preview` (`initiative_id`,`created_at`);--> statement-breakpoint
CREATE INDEX `preview_status` ON `preview` (`status`);--> statement-breakpoint
CREATE INDEX `preview_task` ON `preview` (`task_id`);