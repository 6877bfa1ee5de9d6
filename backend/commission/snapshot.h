/*
 * A snapshot is the settings of some devices at one time, held as the JSON of its file, which
 * docs/journal.md describes. Which points count is decided by their flags alone.
 */
#pragma once

#include "backend/core/site.h"
#include "backend/loop/file_kind.h"

cJSON *snapshot_new(const struct site *site) NEVER_NULL;
/* Whether a point is a setting or a version, and neither an output nor a secret. */
bool snapshot_keeps(const struct point_def *def, const char *name);
/* Adds what a finished get of SCOPE_SETTINGS read, marks the rest, and returns the new entry. */
cJSON *snapshot_add(cJSON *snapshot, const struct request *request);
/* Keeps the versions that the device has given in the journal, for the report. */
void snapshot_record_versions(struct device *device);
extern const struct file_kind snapshot_file;
bool snapshot_save(const cJSON *snapshot, const char *path, struct error *err);
/* Checks the whole shape, so that the rest of this header may rely on it. */
cJSON *snapshot_load(const char *path, struct error *err);
cJSON *snapshot_parse(const char *text, struct error *err);
const cJSON *snapshot_devices(const cJSON *snapshot);
/* The entry with that name, else with that id; else NULL. */
const cJSON *snapshot_find(const cJSON *snapshot, const char *name, const char *id);
/* How many settings and versions an entry holds. */
int snapshot_values(const cJSON *entry);
/* By their text, so that 8080 and "8080" in an edited file are the same setting. */
bool snapshot_same(const cJSON *a, const cJSON *b);

/*
 * An array with a row for each difference: device, point, before, after, and `change`, which is
 * "changed", "added", "removed", or "unread" where one side could not be read.
 */
cJSON *snapshot_diff(const cJSON *before, const cJSON *after) NEVER_NULL;

/* What it takes to give a device the settings of a snapshot's entry. */
struct restore_plan {
	cJSON *rows;		 /* point, before, after, and `restore`: "write", or why not */
	struct list assignments; /* POINT=VALUE texts; addresses come last */
	int addresses;		 /* that differ, and are left alone */
	int impossible;		 /* settings that this device did not give */
};

/* `present` is the device's entry in a snapshot of now. */
struct restore_plan restore_plan(const struct device *device, const cJSON *wanted,
				 const cJSON *present, bool addresses);
void restore_plan_free(struct restore_plan *plan);
