CREATE TABLE `memo` (
	`id` text PRIMARY KEY NOT NULL,
	`initiative_id` text,
	`value` text NOT NULL
);
