CREATE TABLE `profile` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`name` text NOT NULL,
	`harness` text NOT NULL,
	`model` text,
	`planning_model` text,
	`small_model` text,
	`effort` text,
	`max_turns` integer,
	`permission_mode` text NOT NULL,
	`allowed_tools` text,
	`writable_paths` text,
	`mcp_servers` text NOT NULL,
	`acp` text,
	`sealed_secrets` text,
	`instructions` text NOT NULL,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	FOREIGN KEY (`workspace_id`) REFERENCES `workspace`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `profile_created` ON `profile` (`workspace_id`,`created_at`);--> statement-breakpoint
CREATE UNIQUE INDEX `profile_name` ON `profile` (`workspace_id`,`name`);--> statement-breakpoint
ALTER TABLE `project` ADD `profile_id` text;--> statement-breakpoint
ALTER TABLE `workspace` ADD `profile_id` text;--> statement-breakpoint
ALTER TABLE `agent` ADD `harness` text DEFAULT 'builtin' NOT NULL;--> statement-breakpoint
ALTER TABLE `agent` ADD `metered` integer DEFAULT true NOT NULL;--> statement-breakpoint
ALTER TABLE `agent` ADD `profile_id` text;--> statement-breakpoint
ALTER TABLE `agent` ADD `chosen_profile_id` text;--> statement-breakpoint
ALTER TABLE `agent` ADD `max_turns` integer;--> statement-breakpoint
ALTER TABLE `initiative` ADD `profile_id` text;--> statement-breakpoint
ALTER TABLE `task` ADD `profile_id` text;