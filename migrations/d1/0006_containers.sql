CREATE TABLE `project_container` (
	`project_id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`allowed_hosts` text,
	`reuse_setup` integer DEFAULT true NOT NULL,
	`snapshot` text,
	`failed_setup` text,
	FOREIGN KEY (`project_id`) REFERENCES `project`(`id`) ON UPDATE no action ON DELETE cascade,
	FOREIGN KEY (`workspace_id`) REFERENCES `workspace`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `project_container_workspace` ON `project_container` (`workspace_id`);