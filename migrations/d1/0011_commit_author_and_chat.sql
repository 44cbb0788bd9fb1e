ALTER TABLE `project` ADD `commit_author` text;--> statement-breakpoint
ALTER TABLE `project` ADD `sign_off` integer DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE `webhook` ADD `chat` integer;