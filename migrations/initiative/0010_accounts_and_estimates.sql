ALTER TABLE `model_call` ADD `cost_so_far` text;--> statement-breakpoint
ALTER TABLE `model_call` ADD `is_slow` integer DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE `agent` ADD `estimated_usd` real DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `initiative` ADD `estimated_usd` real DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `execution` ADD `estimated_usd` real DEFAULT 0 NOT NULL;