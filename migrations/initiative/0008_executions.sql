CREATE TABLE `planning` (
	`id` text PRIMARY KEY NOT NULL,
	`scope` text NOT NULL,
	`target_id` text,
	`proposal_id` text
);
--> statement-breakpoint
CREATE TABLE `execution` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`initiative_id` text NOT NULL,
	`version` integer NOT NULL,
	`created_at` text NOT NULL,
	`updated_at` text NOT NULL,
	`task_id` text NOT NULL,
	`key` text NOT NULL,
	`profile_id` text,
	`needs_approval` integer NOT NULL,
	`holds_files` integer NOT NULL,
	`passed_gates` text NOT NULL,
	`status` text NOT NULL,
	`dispatch_rank` integer NOT NULL,
	`ready` integer NOT NULL,
	`requested` integer NOT NULL,
	`racing` integer DEFAULT false NOT NULL,
	`maybe_pushed` integer NOT NULL,
	`attempts` integer NOT NULL,
	`crashes` integer NOT NULL,
	`run_id` text,
	`agent_id` text,
	`start_sha` text,
	`commit_sha` text,
	`spent_usd` real NOT NULL,
	`started_at` text,
	`completed_at` text,
	`blocked_reason` text,
	`error` text,
	`warning` text,
	`work` text,
	`diff` text,
	`summary` text,
	`files_changed` text NOT NULL,
	`verify` text
);
--> statement-breakpoint
CREATE INDEX `execution_task` ON `execution` (`task_id`);--> statement-breakpoint
CREATE INDEX `execution_key` ON `execution` (`key`);--> statement-breakpoint
CREATE INDEX `execution_status` ON `execution` (`status`);--> statement-breakpoint
CREATE INDEX `execution_dispatch` ON `execution` (`ready`,`dispatch_rank`,`id`);--> statement-breakpoint
CREATE INDEX `execution_files` ON `execution` (`holds_files`);
--> statement-breakpoint
-- Every row of `task` becomes an execution with the same id. A task that took over an entry's agent won a race.
INSERT INTO `execution` (`id`, `workspace_id`, `initiative_id`, `version`, `created_at`, `updated_at`, `key`, `status`, `dispatch_rank`, `ready`, `requested`, `racing`, `maybe_pushed`, `attempts`, `crashes`, `run_id`, `agent_id`, `start_sha`, `commit_sha`, `spent_usd`, `started_at`, `completed_at`, `blocked_reason`, `error`, `warning`, `work`, `diff`, `summary`, `files_changed`, `verify`, `task_id`, `profile_id`, `needs_approval`, `holds_files`, `passed_gates`)
SELECT `id`, `workspace_id`, `initiative_id`, `version`, `created_at`, `updated_at`, `key`, `status`, `dispatch_rank`, `ready`, `requested`, `racing`, `maybe_pushed`, `attempts`, `crashes`, `run_id`, `agent_id`, `start_sha`, `commit_sha`, `spent_usd`, `started_at`, `completed_at`, `blocked_reason`, `error`, `warning`, `work`, `diff`, `summary`, `files_changed`, `verify`,
	coalesce(`attempt_of`, `id`),
	CASE WHEN `attempt_of` IS NOT NULL THEN `profile_id` END,
	`attempt_of` IS NOT NULL OR EXISTS (SELECT 1 FROM `task` AS `entry` WHERE `entry`.`attempt_of` = `task`.`id` AND `entry`.`agent_id` = `task`.`agent_id`),
	`status` IN ('in_progress', 'pending_approval', 'merging') OR (`ready` AND `work` IS NOT NULL),
	CASE WHEN `status` = 'merging' AND (`approval` OR (SELECT `require_approval` FROM `initiative`) OR EXISTS (SELECT 1 FROM `task` AS `entry` WHERE `entry`.`attempt_of` = `task`.`id` AND `entry`.`agent_id` = `task`.`agent_id`)) THEN '["approval"]' ELSE '[]' END
FROM `task` ORDER BY `rowid`;
--> statement-breakpoint
-- The entries of a race leave the totals, the dependency graph and the plan.
UPDATE `phase` SET
	`task_count` = (SELECT count(*) FROM `task` WHERE `phase_id` = `phase`.`id` AND `attempt_of` IS NULL),
	`finished_task_count` = (SELECT count(*) FROM `task` WHERE `phase_id` = `phase`.`id` AND `attempt_of` IS NULL AND `status` IN ('completed', 'cancelled'))
WHERE `id` IN (SELECT `phase_id` FROM `task` WHERE `attempt_of` IS NOT NULL);
--> statement-breakpoint
UPDATE `initiative` SET
	`task_count` = (SELECT count(*) FROM `task` WHERE `initiative_id` = `initiative`.`id` AND `attempt_of` IS NULL),
	`finished_task_count` = (SELECT count(*) FROM `task` WHERE `initiative_id` = `initiative`.`id` AND `attempt_of` IS NULL AND `status` IN ('completed', 'cancelled'))
WHERE `id` IN (SELECT `initiative_id` FROM `task` WHERE `attempt_of` IS NOT NULL);
--> statement-breakpoint
-- D1 corrects its own totals, but the last version may have written them again while this one was being deployed.
INSERT OR REPLACE INTO `unreplicated` (`id`, `table_name`, `row_id`, `version`, `last`)
SELECT 'phase:' || `id`, 'phase', `id`, `version`, false FROM `phase` WHERE `id` IN (SELECT `phase_id` FROM `task` WHERE `attempt_of` IS NOT NULL)
UNION ALL SELECT 'initiative:' || `id`, 'initiative', `id`, `version`, true FROM `initiative` WHERE `id` IN (SELECT `initiative_id` FROM `task` WHERE `attempt_of` IS NOT NULL);
--> statement-breakpoint
DELETE FROM `dependency` WHERE `dependant_id` IN (SELECT `id` FROM `task` WHERE `attempt_of` IS NOT NULL);
--> statement-breakpoint
-- The table is copied once, where dropping its columns one by one would rewrite it for each.
CREATE TABLE `planned_task` (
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
	`priority` text NOT NULL,
	`category` text NOT NULL,
	`approval` integer NOT NULL,
	`command` text,
	`profile_id` text,
	`unmet_dependencies` integer NOT NULL,
	`chain` integer NOT NULL,
	`repair` integer NOT NULL,
	`merges_base` integer DEFAULT false NOT NULL,
	`files` text NOT NULL,
	`depends_on` text NOT NULL,
	`description` text NOT NULL
);
--> statement-breakpoint
INSERT INTO `planned_task` SELECT `id`, `workspace_id`, `initiative_id`, `version`, `created_at`, `updated_at`, `phase_id`, `key`, `name`, `position`, `priority`, `category`, `approval`, `command`, `profile_id`, `unmet_dependencies`, `chain`, `repair`, `merges_base`, `files`, `depends_on`, `description` FROM `task` WHERE `attempt_of` IS NULL ORDER BY `rowid`;
--> statement-breakpoint
DROP TABLE `task`;
--> statement-breakpoint
ALTER TABLE `planned_task` RENAME TO `task`;
--> statement-breakpoint
CREATE INDEX `task_position` ON `task` (`position`);
--> statement-breakpoint
CREATE INDEX `task_key` ON `task` (`key`);
--> statement-breakpoint
CREATE INDEX `task_phase` ON `task` (`phase_id`,`position`);
--> statement-breakpoint
INSERT INTO `planning` SELECT `id`, `scope`, `target_id`, `proposal_id` FROM `assignment` WHERE `scope` != 'review';
--> statement-breakpoint
ALTER TABLE `assignment` DROP COLUMN `scope`;
--> statement-breakpoint
ALTER TABLE `assignment` DROP COLUMN `target_id`;
--> statement-breakpoint
ALTER TABLE `assignment` DROP COLUMN `proposal_id`;
--> statement-breakpoint
UPDATE `timer` SET `id` = 'agent_backoff:' || `target_id`, `kind` = 'agent_backoff' WHERE `kind` = 'planner_backoff';
