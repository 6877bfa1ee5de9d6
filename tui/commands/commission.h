/* What the commissioning commands share. */
#pragma once

#include "backend/commission/sequence.h"
#include "tui/commands/command.h"

/*
 * Reads the list and finds its devices; if it is `acting`, checks its actions too. NULL after it
 * has reported every mistake.
 */
struct point_list *call_point_list(struct call *call, const char *path, bool acting);
struct runner call_runner(struct call *call);
/* With the call's client, time-out and cancelling; the caller fills in the rest. */
struct sequence_run call_sequence_run(struct call *call);
/* A row's result for a script, and those of several rows, with their totals, for people. */
void call_check_line(struct call *call, const struct list_row *row);
void call_check_table(struct call *call, const struct list *rows);
/* Says so if a named site's addresses have results that belong to no site. */
void call_mention_unclaimed(struct call *call);
/* False, having said so, if writing to that file would destroy one of another kind. */
bool call_may_replace(struct call *call, const char *word, const struct file_kind *kind);
/* The same for a point list, which only --force replaces. */
bool call_may_write_list(struct call *call, const char *path);
/* Adds the devices that the words mean, or with none every device of the site. */
bool call_devices(struct call *call, int count, char *const *words, struct list *devices);
/* Adds a get of that scope for each device, and runs them. The caller frees them. */
void call_read_devices(struct call *call, const struct list *devices, enum scope scope,
		       struct list *requests);
/* A time, or a duration before now, from one of the call's flags. It stays 0 if not given. */
bool call_time_flag(struct call *call, const char *flag, int64_t *wall);
/* Whether results are for a script, and so keep their keys and JSON types. */
bool call_is_json(const struct call *call);
/* Shows an array of flat objects: as `row` lines, or as one table for people. Takes it. */
void call_table(struct call *call, cJSON *rows);
/* Takes the path as typed, and returns one with "~/" resolved for the caller to free. */
char *typed_path(const char *word);
void complete_file_then_devices(struct completion *completion);
/* Reads the devices' settings into a new snapshot. *status is that of the first that failed. */
cJSON *call_snapshot(struct call *call, const struct list *devices, int *status);
/* The same for the devices that an earlier snapshot holds. NULL after reporting an unknown one. */
cJSON *call_snapshot_again(struct call *call, const cJSON *earlier, int *status);
/* NULL after it has reported why not. */
cJSON *call_load_snapshot(struct call *call, const char *path);
