ALTER TABLE `checkpoint` ADD `turn` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `checkpoint` ADD `output_seq` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `checkpoint` ADD `took_input` integer DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE `checkpoint` ADD `base_sha` text;--> statement-breakpoint
ALTER TABLE `lease` ADD `base_sha` text;--> statement-breakpoint
ALTER TABLE `agent` ADD `parent_id` text;--> statement-breakpoint
ALTER TABLE `agent` ADD `root_id` text;--> statement-breakpoint
ALTER TABLE `agent` ADD `forked_at_turn` integer;--> statement-breakpoint
ALTER TABLE `task` ADD `attempt_of` text;--> statement-breakpoint
ALTER TABLE `task` ADD `racing` integer DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE `task` ADD `start_sha` text;--> statement-breakpoint
CREATE INDEX `task_attempt` ON `task` (`attempt_of`);