CREATE TABLE `agent_input` (
	`id` text PRIMARY KEY NOT NULL,
	`agent_id` text NOT NULL,
	`kind` text NOT NULL,
	`text` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `agent_input_agent` ON `agent_input` (`agent_id`);--> statement-breakpoint
CREATE TABLE `assignment` (
	`id` text PRIMARY KEY NOT NULL,
	`scope` text NOT NULL,
	`target_id` text,
	`instructions` text,
	`proposal_id` text,
	`submitted` integer NOT NULL,
	`crashes` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `checkpoint` (
	`id` text PRIMARY KEY NOT NULL,
	`agent_id` text NOT NULL,
	`position` integer NOT NULL,
	`restart` integer NOT NULL,
	`conversation` text NOT NULL,
	`work` text
);
--> statement-breakpoint
CREATE INDEX `checkpoint_agent` ON `checkpoint` (`agent_id`,`position`);--> statement-breakpoint
CREATE TABLE `dependency` (
	`id` text PRIMARY KEY NOT NULL,
	`dependant_id` text NOT NULL,
	`prerequisite_id` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `dependency_prerequisite` ON `dependency` (`prerequisite_id`);--> statement-breakpoint
CREATE INDEX `dependency_dependant` ON `dependency` (`dependant_id`);--> statement-breakpoint
CREATE TABLE `effect` (
	`id` text PRIMARY KEY NOT NULL,
	`position` integer NOT NULL,
	`effect` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `event` (
	`id` text PRIMARY KEY NOT NULL,
	`seq` integer NOT NULL,
	`task_id` text,
	`event` text NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `event_seq` ON `event` (`seq`);--> statement-breakpoint
CREATE INDEX `event_task` ON `event` (`task_id`,`seq`);--> statement-breakpoint
CREATE TABLE `lease` (
	`id` text PRIMARY KEY NOT NULL,
	`slot_id` text NOT NULL,
	`last_report_seq` integer NOT NULL,
	`max_duration_ms` integer,
	`action` text
);
--> statement-breakpoint
CREATE TABLE `ledger` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`initiative_id` text NOT NULL,
	`deleted` integer NOT NULL,
	`last_event_seq` integer NOT NULL,
	`published_seq` integer NOT NULL,
	`forwarded_seq` integer NOT NULL,
	`last_batch` integer NOT NULL,
	`last_effect` integer NOT NULL,
	`wants_slot` integer NOT NULL,
	`demand_version` integer NOT NULL,
	`integration_crashes` integer NOT NULL,
	`failed_model_calls` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `model_call` (
	`id` text PRIMARY KEY NOT NULL,
	`run_id` text NOT NULL,
	`reserved_usd` real NOT NULL
);
--> statement-breakpoint
CREATE TABLE `output_chunk` (
	`id` text PRIMARY KEY NOT NULL,
	`stream_id` text NOT NULL,
	`first_seq` integer NOT NULL,
	`last_seq` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `output_chunk_stream` ON `output_chunk` (`stream_id`,`last_seq`);--> statement-breakpoint
CREATE TABLE `proposal_change` (
	`id` text PRIMARY KEY NOT NULL,
	`proposal_id` text NOT NULL,
	`position` integer NOT NULL,
	`change` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `proposal_change_proposal` ON `proposal_change` (`proposal_id`,`position`);--> statement-breakpoint
CREATE TABLE `proposal_note` (
	`id` text PRIMARY KEY NOT NULL,
	`goal` text,
	`warnings` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `receipt` (
	`id` text PRIMARY KEY NOT NULL,
	`at` integer NOT NULL,
	`result` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `receipt_age` ON `receipt` (`at`);--> statement-breakpoint
CREATE TABLE `timer` (
	`id` text PRIMARY KEY NOT NULL,
	`kind` text NOT NULL,
	`target_id` text NOT NULL,
	`due_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `timer_due` ON `timer` (`due_at`);--> statement-breakpoint
CREATE TABLE `tool_reply` (
	`id` text PRIMARY KEY NOT NULL,
	`reply` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `unreplicated` (
	`id` text PRIMARY KEY NOT NULL,
	`table_name` text NOT NULL,
	`row_id` text NOT NULL,
	`version` integer NOT NULL,
	`last` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `unreplicated_order` ON `unreplicated` (`last`);--> statement-breakpoint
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