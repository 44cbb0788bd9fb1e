CREATE TABLE `github_app` (
	`id` text PRIMARY KEY NOT NULL,
	`app_id` integer NOT NULL,
	`client_id` text NOT NULL,
	`sealed_client_secret` text NOT NULL,
	`sealed_private_key` text NOT NULL,
	`sealed_webhook_secret` text,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `github_installation` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`github_id` integer NOT NULL,
	`account` text NOT NULL,
	`linked_by` text NOT NULL,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	FOREIGN KEY (`workspace_id`) REFERENCES `workspace`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE UNIQUE INDEX `github_installation_once` ON `github_installation` (`github_id`,`workspace_id`);--> statement-breakpoint
CREATE INDEX `github_installation_workspace` ON `github_installation` (`workspace_id`,`created_at`);--> statement-breakpoint
CREATE TABLE `github_repository` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`github_id` integer NOT NULL,
	`installation_github_id` integer NOT NULL,
	`full_name` text NOT NULL,
	`status` text NOT NULL,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	FOREIGN KEY (`id`) REFERENCES `project`(`id`) ON UPDATE no action ON DELETE cascade,
	FOREIGN KEY (`workspace_id`) REFERENCES `workspace`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE UNIQUE INDEX `github_repository_once` ON `github_repository` (`github_id`);--> statement-breakpoint
CREATE INDEX `github_repository_workspace` ON `github_repository` (`workspace_id`,`full_name`);