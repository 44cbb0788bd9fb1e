ALTER TABLE `lease` ADD `settings_hash` text;--> statement-breakpoint
ALTER TABLE `ledger` ADD `branch` text;