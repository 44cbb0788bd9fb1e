CREATE TABLE `account` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`name` text NOT NULL,
	`base_url` text,
	`sealed_key` text NOT NULL,
	`status` text NOT NULL,
	`exhausted_until` text,
	`problem` text,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	FOREIGN KEY (`workspace_id`) REFERENCES `workspace`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `account_created` ON `account` (`workspace_id`,`created_at`);--> statement-breakpoint
CREATE INDEX `account_name` ON `account` (`workspace_id`,`name`);--> statement-breakpoint
CREATE TABLE `branch_claim` (
	`initiative_id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`project_id` text NOT NULL,
	`repository` text NOT NULL,
	`branch` text NOT NULL,
	FOREIGN KEY (`workspace_id`) REFERENCES `workspace`(`id`) ON UPDATE no action ON DELETE cascade,
	FOREIGN KEY (`project_id`) REFERENCES `project`(`id`) ON UPDATE no action ON DELETE no action
);
--> statement-breakpoint
CREATE UNIQUE INDEX `branch_claim_branch` ON `branch_claim` (`workspace_id`,`repository`,`branch`);--> statement-breakpoint
CREATE INDEX `branch_claim_project` ON `branch_claim` (`project_id`);--> statement-breakpoint
CREATE TABLE `idempotency` (
	`workspace_id` text NOT NULL,
	`key` text NOT NULL,
	`request_hash` text NOT NULL,
	`status` integer,
	`sealed_body` text,
	`started_at` integer NOT NULL,
	PRIMARY KEY(`workspace_id`, `key`),
	FOREIGN KEY (`workspace_id`) REFERENCES `workspace`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `idempotency_age` ON `idempotency` (`started_at`);--> statement-breakpoint
CREATE TABLE `project` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`name` text NOT NULL,
	`url` text,
	`path` text,
	`default_branch` text NOT NULL,
	`setup_command` text,
	`verify_command` text,
	`verify_timeout_seconds` integer NOT NULL,
	`task_timeout_seconds` integer NOT NULL,
	`sealed_credential` text,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	FOREIGN KEY (`workspace_id`) REFERENCES `workspace`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `project_created` ON `project` (`workspace_id`,`created_at`);--> statement-breakpoint
CREATE INDEX `project_name` ON `project` (`workspace_id`,`name`);--> statement-breakpoint
CREATE TABLE `replica_fence` (
	`initiative_id` text PRIMARY KEY NOT NULL,
	`batch` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `secret` (
	`workspace_id` text NOT NULL,
	`project_id` text NOT NULL,
	`name` text NOT NULL,
	`sealed_value` text NOT NULL,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	PRIMARY KEY(`project_id`, `name`),
	FOREIGN KEY (`workspace_id`) REFERENCES `workspace`(`id`) ON UPDATE no action ON DELETE cascade,
	FOREIGN KEY (`project_id`) REFERENCES `project`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `secret_workspace` ON `secret` (`workspace_id`);--> statement-breakpoint
CREATE TABLE `token` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`name` text NOT NULL,
	`hash` text NOT NULL,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	FOREIGN KEY (`workspace_id`) REFERENCES `workspace`(`id`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE UNIQUE INDEX `token_hash` ON `token` (`hash`);--> statement-breakpoint
CREATE INDEX `token_workspace` ON `token` (`workspace_id`,`created_at`);--> statement-breakpoint
CREATE TABLE `workspace` (
	`id` text PRIMARY KEY NOT NULL,
	`name` text NOT NULL,
	`monthly_budget_usd` real,
	`output_retention_days` integer,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `agent` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`initiative_id` text NOT NULL,
	`version` integer NOT NULL,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	`task_id` text,
	`task_key` text,
	`name` text NOT NULL,
	`role` text NOT NULL,
	`status` text NOT NULL,
	`model` text NOT NULL,
	`turns` integer NOT NULL,
	`turns_at_last_input` integer NOT NULL,
	`usage` text NOT NULL,
	`spent_usd` real NOT NULL,
	`result` text
);
--> statement-breakpoint
CREATE INDEX `agent_created` ON `agent` (`workspace_id`,`created_at`);--> statement-breakpoint
CREATE INDEX `agent_status` ON `agent` (`workspace_id`,`status`);--> statement-breakpoint
CREATE INDEX `agent_initiative` ON `agent` (`initiative_id`,`created_at`);--> statement-breakpoint
CREATE INDEX `agent_task` ON `agent` (`task_id`);--> statement-breakpoint
CREATE TABLE `initiative` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`initiative_id` text NOT NULL,
	`version` integer NOT NULL,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	`project_id` text NOT NULL,
	`name` text NOT NULL,
	`goal` text NOT NULL,
	`status` text NOT NULL,
	`mode` text NOT NULL,
	`started` integer NOT NULL,
	`paused` integer NOT NULL,
	`branch` text NOT NULL,
	`base_sha` text,
	`head_sha` text,
	`verified` integer,
	`landed_sha` text,
	`branch_job` text,
	`diff` text,
	`model` text,
	`max_parallel` integer NOT NULL,
	`budget_usd` real,
	`spent_usd` real NOT NULL,
	`require_approval` integer NOT NULL,
	`max_pending_approvals` integer,
	`task_count` integer NOT NULL,
	`finished_task_count` integer NOT NULL,
	`model_hold` text,
	`project_hold` text,
	`output_pruned` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `initiative_created` ON `initiative` (`workspace_id`,`created_at`);--> statement-breakpoint
CREATE INDEX `initiative_updated` ON `initiative` (`workspace_id`,`updated_at`);--> statement-breakpoint
CREATE INDEX `initiative_name` ON `initiative` (`workspace_id`,`name`);--> statement-breakpoint
CREATE INDEX `initiative_project` ON `initiative` (`project_id`);--> statement-breakpoint
CREATE INDEX `initiative_self` ON `initiative` (`initiative_id`);--> statement-breakpoint
CREATE TABLE `message` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`initiative_id` text NOT NULL,
	`version` integer NOT NULL,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	`task_id` text,
	`agent_id` text,
	`proposal_id` text,
	`subject` text NOT NULL,
	`type` text NOT NULL,
	`topic` text NOT NULL,
	`status` text NOT NULL,
	`title` text NOT NULL,
	`body` text NOT NULL,
	`options` text NOT NULL,
	`free_text` text,
	`waiting_tasks` integer NOT NULL,
	`response` text,
	`responded_at` text
);
--> statement-breakpoint
CREATE INDEX `message_waiting` ON `message` (`workspace_id`,`status`,`waiting_tasks`);--> statement-breakpoint
CREATE INDEX `message_created` ON `message` (`workspace_id`,`created_at`);--> statement-breakpoint
CREATE INDEX `message_initiative` ON `message` (`initiative_id`);--> statement-breakpoint
CREATE INDEX `message_subject` ON `message` (`subject`);--> statement-breakpoint
CREATE INDEX `message_task` ON `message` (`task_id`);--> statement-breakpoint
CREATE TABLE `page` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`initiative_id` text NOT NULL,
	`version` integer NOT NULL,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	`parent_id` text,
	`position` integer NOT NULL,
	`title` text NOT NULL,
	`content` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `page_position` ON `page` (`initiative_id`,`position`);--> statement-breakpoint
CREATE INDEX `page_parent` ON `page` (`parent_id`);--> statement-breakpoint
CREATE TABLE `phase` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`initiative_id` text NOT NULL,
	`version` integer NOT NULL,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	`key` text NOT NULL,
	`name` text NOT NULL,
	`description` text NOT NULL,
	`position` integer NOT NULL,
	`status` text NOT NULL,
	`blocked_reason` text,
	`depends_on` text NOT NULL,
	`open` integer NOT NULL,
	`task_count` integer NOT NULL,
	`finished_task_count` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `phase_position` ON `phase` (`initiative_id`,`position`);--> statement-breakpoint
CREATE INDEX `phase_key` ON `phase` (`key`,`initiative_id`);--> statement-breakpoint
CREATE INDEX `phase_workspace` ON `phase` (`workspace_id`,`position`);--> statement-breakpoint
CREATE TABLE `proposal` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`initiative_id` text NOT NULL,
	`version` integer NOT NULL,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	`agent_id` text,
	`source` text NOT NULL,
	`status` text NOT NULL,
	`summary` text NOT NULL,
	`change_count` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `proposal_created` ON `proposal` (`workspace_id`,`created_at`);--> statement-breakpoint
CREATE INDEX `proposal_initiative` ON `proposal` (`initiative_id`,`created_at`);--> statement-breakpoint
CREATE TABLE `run` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`initiative_id` text NOT NULL,
	`version` integer NOT NULL,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	`task_id` text,
	`agent_id` text,
	`kind` text NOT NULL,
	`status` text NOT NULL,
	`batch` text NOT NULL,
	`runner_name` text,
	`ending` text,
	`started_at` text,
	`ended_at` text
);
--> statement-breakpoint
CREATE INDEX `run_created` ON `run` (`workspace_id`,`created_at`);--> statement-breakpoint
CREATE INDEX `run_initiative` ON `run` (`initiative_id`,`created_at`);--> statement-breakpoint
CREATE INDEX `run_status` ON `run` (`status`);--> statement-breakpoint
CREATE INDEX `run_task` ON `run` (`task_id`);--> statement-breakpoint
CREATE INDEX `run_agent` ON `run` (`agent_id`);--> statement-breakpoint
CREATE TABLE `task` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`initiative_id` text NOT NULL,
	`version` integer NOT NULL,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	`phase_id` text NOT NULL,
	`key` text NOT NULL,
	`name` text NOT NULL,
	`position` integer NOT NULL,
	`status` text NOT NULL,
	`priority` text NOT NULL,
	`category` text NOT NULL,
	`approval` integer NOT NULL,
	`command` text,
	`unmet_dependencies` integer NOT NULL,
	`chain` integer NOT NULL,
	`dispatch_rank` integer NOT NULL,
	`ready` integer NOT NULL,
	`requested` integer NOT NULL,
	`repair` integer NOT NULL,
	`maybe_pushed` integer NOT NULL,
	`attempts` integer NOT NULL,
	`crashes` integer NOT NULL,
	`run_id` text,
	`agent_id` text,
	`commit_sha` text,
	`spent_usd` real NOT NULL,
	`started_at` text,
	`completed_at` text,
	`files` text NOT NULL,
	`depends_on` text NOT NULL,
	`blocked_reason` text,
	`error` text,
	`warning` text,
	`summary` text,
	`files_changed` text NOT NULL,
	`verify` text,
	`work` text,
	`diff` text,
	`description` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `task_position` ON `task` (`initiative_id`,`position`);--> statement-breakpoint
CREATE INDEX `task_updated` ON `task` (`initiative_id`,`updated_at`);--> statement-breakpoint
CREATE INDEX `task_key` ON `task` (`key`,`initiative_id`);--> statement-breakpoint
CREATE INDEX `task_status` ON `task` (`status`,`initiative_id`,`position`);--> statement-breakpoint
CREATE INDEX `task_phase` ON `task` (`phase_id`,`position`);--> statement-breakpoint
CREATE INDEX `task_dispatch` ON `task` (`ready`,`dispatch_rank`,`id`);--> statement-breakpoint
CREATE INDEX `task_workspace` ON `task` (`workspace_id`,`position`);--> statement-breakpoint
CREATE TABLE `thread` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`initiative_id` text NOT NULL,
	`version` integer NOT NULL,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	`task_id` text,
	`path` text NOT NULL,
	`line` integer NOT NULL,
	`side` text NOT NULL,
	`context` text NOT NULL,
	`resolved` integer NOT NULL,
	`sent` integer NOT NULL,
	`comments` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `thread_initiative` ON `thread` (`initiative_id`,`created_at`);--> statement-breakpoint
CREATE INDEX `thread_task` ON `thread` (`task_id`);