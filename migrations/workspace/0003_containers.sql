CREATE TABLE `container_settings` (
	`id` text PRIMARY KEY NOT NULL,
	`run_on` text NOT NULL,
	`size` text NOT NULL,
	`max_runs` integer
);
