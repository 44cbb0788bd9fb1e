ALTER TABLE `initiative` ADD `pull_request` text;--> statement-breakpoint
ALTER TABLE `task` ADD `merges_base` integer DEFAULT false NOT NULL;