CREATE TABLE `handled` (
	`id` text PRIMARY KEY NOT NULL,
	`at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `handled_age` ON `handled` (`at`);--> statement-breakpoint
CREATE TABLE `job` (
	`id` text PRIMARY KEY NOT NULL,
	`due_at` integer NOT NULL,
	`asked_for` integer,
	`failures` integer NOT NULL,
	`job` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `job_due` ON `job` (`due_at`,`id`);--> statement-breakpoint
CREATE TABLE `link` (
	`id` text PRIMARY KEY NOT NULL,
	`kind` text NOT NULL,
	`made_by` text,
	`issue_number` integer,
	`pull_number` integer,
	`watched` integer NOT NULL,
	`head_sha` text,
	`base_ref` text,
	`comments_since` integer NOT NULL,
	`last_control_id` integer NOT NULL,
	`marked_ready` integer NOT NULL,
	`check` text,
	`seen_reviews` text NOT NULL,
	`awaited` text NOT NULL,
	`fixed_up` text NOT NULL,
	`fix_up_allowance` integer NOT NULL,
	`conflicted_sha` text,
	`problem` text
);
--> statement-breakpoint
CREATE INDEX `link_issue` ON `link` (`issue_number`);--> statement-breakpoint
CREATE INDEX `link_pull` ON `link` (`pull_number`);--> statement-breakpoint
CREATE INDEX `link_watched` ON `link` (`watched`);--> statement-breakpoint
CREATE TABLE `post` (
	`id` text PRIMARY KEY NOT NULL,
	`initiative_id` text,
	`at` integer NOT NULL,
	`nonce` text NOT NULL,
	`github_id` integer,
	`hash` text
);
--> statement-breakpoint
CREATE INDEX `post_initiative` ON `post` (`initiative_id`,`at`);--> statement-breakpoint
CREATE TABLE `rate_limit` (
	`id` text PRIMARY KEY NOT NULL,
	`until` integer NOT NULL
);
