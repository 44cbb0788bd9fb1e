ALTER TABLE `account` ADD `auth_scheme` text DEFAULT 'x-api-key' NOT NULL;--> statement-breakpoint
ALTER TABLE `account` ADD `anthropic_workspace_id` text;--> statement-breakpoint
ALTER TABLE `agent` ADD `estimated_usd` real DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `initiative` ADD `estimated_usd` real DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `task` ADD `estimated_usd` real DEFAULT 0 NOT NULL;