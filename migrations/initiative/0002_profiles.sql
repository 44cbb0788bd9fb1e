ALTER TABLE `agent` ADD `harness` text DEFAULT 'builtin' NOT NULL;--> statement-breakpoint
ALTER TABLE `agent` ADD `metered` integer DEFAULT true NOT NULL;--> statement-breakpoint
ALTER TABLE `agent` ADD `profile_id` text;--> statement-breakpoint
ALTER TABLE `agent` ADD `chosen_profile_id` text;--> statement-breakpoint
ALTER TABLE `agent` ADD `max_turns` integer;--> statement-breakpoint
ALTER TABLE `initiative` ADD `profile_id` text;--> statement-breakpoint
ALTER TABLE `task` ADD `profile_id` text;