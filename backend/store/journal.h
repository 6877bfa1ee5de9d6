/*
 * The journal keeps writes, alarms, events and check results in one SQLite file. It listens
 * to its site, and a thread of its own does all the disk work. The file is created by the first
 * entry. Every function that takes a journal accepts NULL, as an empty one that keeps nothing.
 *
 * A record is an event that its device's kind declares for the journal: see enum event_use.
 * Alarms are kept while the site is monitored. One that a new run finds active, and that
 * was never seen to clear, is "standing" and not raised again. A replay adds no alarms and no
 * records.
 */
#pragma once

#include "backend/core/site.h"

/*
 * Entries are read back as flat objects. Each has time (RFC 3339), kind, site, user and origin
 * (live, simulated or replayed); device and device_id where one is concerned; and these:
 */
enum journal_kind {
	JOURNAL_COMMAND = 1 << 0,   /* command, outcome, detail; point, before, after, recovery */
	JOURNAL_ALARM = 1 << 1,	    /* alarm (its name), state (the notice's `what`), text */
	JOURNAL_RECORD = 1 << 2,    /* text, and the event's fields, with "time" as "device_time" */
	JOURNAL_CHECK = 1 << 3,	    /* point, result, detail; expect, value, description and more */
	JOURNAL_LIST = 1 << 4,	    /* list (its path), rows: a point list as it was last used */
	JOURNAL_DEVICE = 1 << 5,    /* model (the kind's name), versions: as last read */
	JOURNAL_PUT_BACK = 1 << 6,  /* point, state, text: what a checkout has to put back */
	JOURNAL_ENDING = 1 << 7,    /* state, text, and the fields of a NOTICE_ENDING */
	JOURNAL_FOREIGN = 1 << 8,   /* topic, text; count: another client's write. Its user is "" */
	JOURNAL_PUNCH = 1 << 9,	    /* id, state, text: see commission/punch.h */
	JOURNAL_NAMING = 1 << 10,   /* before: what the device was called until then */
	JOURNAL_DEFERRED = 1 << 11, /* a setting that waits, or waited, for a restart */
};

enum {
	JOURNAL_READ_MOST = 50000
};

/* A zeroed one takes everything. The texts are copied. */
struct journal_filter {
	unsigned kinds;
	const char *site;	  /* exactly; "" for entries made without a site name */
	const char *device;	  /* a name, id or pattern */
	const char *state;	  /* an outcome, an alarm's state or a check's result */
	const char *search;	  /* occurs anywhere in the entry, in any case */
	const char *origin;	  /* see journal_origin() */
	const struct list *links; /* struct link: only what concerns these, or no link */
	int64_t since, until;	  /* wall time */
	bool newest;		  /* only the last entry about each subject */
	int limit;		  /* the newest so many; 0 for JOURNAL_READ_MOST */
};

/* From a task: an array, oldest first, that includes all that was added before. NULL on failure. */
cJSON *journal_read(struct journal *journal, const struct journal_filter *filter,
		    struct error *err);
/* The same, and it sets *cut if the limit left older entries out. */
cJSON *journal_read_counted(struct journal *journal, const struct journal_filter *filter, bool *cut,
			    struct error *err);
/*
 * The same from anywhere, as for a pane. `done` is called once, later, on the loop (at once for a
 * NULL journal), and takes the rows, which are NULL with an error. Call journal_forget() before
 * the context is freed.
 */
void journal_fetch(struct journal *journal, const struct journal_filter *filter,
		   void (*done)(void *context, cJSON *rows, const struct error *err),
		   void *context);
void journal_forget(struct journal *journal, const void *context);

/* From a task, and on a journal that is not NULL: the entries with all their columns, as texts. */
cJSON *journal_dump(struct journal *journal, const struct journal_filter *filter,
		    struct error *err);
/* Likewise: takes such entries, adds those that it lacks, and returns how many; -1 on failure. */
int journal_merge(struct journal *journal, cJSON *entries, struct error *err);

/* An entry of a kind that the journal does not gather by itself. The texts may be NULL. */
struct journal_entry {
	enum journal_kind kind;
	const struct device *device;
	const struct client *client; /* who did it; NULL stands for whoever runs the site */
	const char *label;	     /* stands for the device where there is none */
	const char *name, *state, *text;
	const cJSON *fields;
	const char *subject; /* what it is about, for `newest` */
	bool replaces;	     /* takes the place of the site's earlier entry on the subject */
};

/* Never waits. One who adds thousands calls journal_sync() in between. */
void journal_add(struct journal *journal, const struct journal_entry *entry);
/* From a task: waits up to `ms` until all that was added is on the disk, and says whether it is. */
bool journal_sync(struct journal *journal, int64_t ms);
/* From a task: gives the site's name to what was entered on its links without one. */
bool journal_adopt(struct journal *journal, struct error *err);
/* Keeps alarms from now on even though the site is not monitored, as for a `check`. */
void journal_keep_alarms(struct journal *journal);
/* Records that an alarm of an earlier run has ended while nobody watched. */
void journal_alarm_over(struct journal *journal, const struct device *device, const char *name,
			const char *text);
/* "live", "simulated" or "replayed"; marked with N_(). */
const char *journal_origin(const struct site *site);

enum journal_trouble {
	JOURNAL_UNWRITABLE,  /* also the alarm "journal", while it lasts */
	JOURNAL_INTERRUPTED, /* from journal_recover() */
	JOURNAL_OWED,	     /* likewise; also an alarm, until it is acknowledged */
};
typedef void journal_warn(void *context, enum journal_trouble trouble, const char *text);

/*
 * Sets site->journal, and touches no file. `loop` runs in real time. `warn` gets each trouble that
 * the user must see.
 */
struct journal *journal_open(struct site *site, struct loop *loop, const char *path,
			     journal_warn *warn, void *context);
/*
 * Warns, once in the file's life, of each write that a killed console left half-way; and in every
 * run, of each ending that is still owed.
 */
void journal_recover(struct journal *journal);
/* Writes what is queued, waiting a few seconds at most for a lock. It may still warn. */
void journal_close(struct journal *journal);
const char *journal_path(const struct journal *journal);
