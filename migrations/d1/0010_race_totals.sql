-- The entries of a race are not tasks, so they leave the totals. Each Initiative object does the same when it wakes.
UPDATE `phase` SET
	`task_count` = (SELECT count(*) FROM `task` WHERE `phase_id` = `phase`.`id` AND `attempt_of` IS NULL),
	`finished_task_count` = (SELECT count(*) FROM `task` WHERE `phase_id` = `phase`.`id` AND `attempt_of` IS NULL AND `status` IN ('completed', 'cancelled'))
WHERE `id` IN (SELECT `phase_id` FROM `task` WHERE `attempt_of` IS NOT NULL);
--> statement-breakpoint
UPDATE `initiative` SET
	`task_count` = (SELECT count(*) FROM `task` WHERE `initiative_id` = `initiative`.`id` AND `attempt_of` IS NULL),
	`finished_task_count` = (SELECT count(*) FROM `task` WHERE `initiative_id` = `initiative`.`id` AND `attempt_of` IS NULL AND `status` IN ('completed', 'cancelled'))
WHERE `id` IN (SELECT `initiative_id` FROM `task` WHERE `attempt_of` IS NOT NULL);
