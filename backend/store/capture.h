/* A capture is JSON Lines, as docs/capture.md describes. This module writes and reads the lines. */
#pragma once

#include <stdio.h>

#include "backend/core/site.h"
#include "backend/loop/file_kind.h"

#define CAPTURE_SIGNATURE "{\"type\":\"capture\""

enum {
	CAPTURE_VERSION = 2,
	CAPTURE_LINE_LIMIT =
		4 << 20, /* bytes: a payload at the limit, as hex, with room to spare */
};

/* The words for enum link_state in a capture. */
extern const char *const capture_states[LINK_DOWN + 1];

/* The state of one file being written. Set its site, and call capture_begin(). */
struct capture_writer {
	struct site *site;
	const struct list *only; /* the devices to describe; NULL for all */
	bool only_kept;		 /* leaves out those that device_is_kept() does not keep */
	struct buffer out;
	int64_t origin, wall; /* the loop time and the wall time of the header */
	struct list links;    /* those described so far; a link's number is its place, from 1 */
	struct list units;    /* the devices on buses, or on demand, described so far */
	size_t declarations;
	int part; /* counts the headers written */
};

/* Appends the header and what the site consists of. `time` and `wall` are those of the start. */
void capture_begin(struct capture_writer *writer, int64_t time, int64_t wall);
/*
 * Appends the links' states and all that is known of the devices, as `source` has them now. That is
 * the writer's site, or a replay of it. Call it right after capture_begin(), between frames or at
 * NOTICE_FRAME.
 */
void capture_add_site(struct capture_writer *writer, struct site *source);
/* Both of those, for the present moment. */
void capture_begin_now(struct capture_writer *writer);
/* Whether a new file may begin before that frame, or with NULL now, and part no reply from its
 * request. */
bool capture_may_part(const struct site *site, const struct frame *frame);

/* What a capture follows. capture_add_notice() appends whatever a replay needs of such a notice. */
#define CAPTURE_NOTICES (NOTICE_FRAME | NOTICE_LINK | NOTICE_ALARM)
void capture_add_notice(struct capture_writer *writer, const struct notice *notice);
/* Describes the frame's link and device if they are new, and returns the link's number. */
size_t capture_introduce(struct capture_writer *writer, const struct frame *frame);
void capture_add_frame(struct capture_writer *writer, const struct frame *frame);
void capture_add_state(struct capture_writer *writer, struct link *link, enum link_state state,
		       const char *reason, int64_t time, int64_t wall);
/* For a device that has joined `only` since the header: its name, and its link's state. */
void capture_add_latecomer(struct capture_writer *writer, struct device *device);
/* Marks the present moment, so that a replay runs on through a silence at the end. */
void capture_add_mark(struct capture_writer *writer);
void capture_writer_free(struct capture_writer *writer);

/*
 * Appends traffic entries as a whole capture, and returns the number of frames. `then` is the site
 * as it was just before the first; without it, only the devices' inventories come first.
 */
size_t capture_from_traffic(struct site *site, struct list *entries, struct site *then,
			    struct buffer *out);
extern const struct file_kind capture_file;

/* Seconds by which local time is ahead of UTC at that moment. */
int capture_utc_offset(int64_t wall);

enum record_type {
	RECORD_HEADER,
	RECORD_LINK,
	RECORD_DEVICE,
	RECORD_RULE,
	RECORD_STATE, /* this and the rest have a moment of their own */
	RECORD_FRAME,
	RECORD_MARK,
	RECORD_VALUES, /* this and the rest make up a state */
	RECORD_LISTING,
	RECORD_ALARM,
	RECORD_FINDING,
	RECORD_LEARNT,
};

/* One line, checked. A zeroed one is empty. */
struct record {
	enum record_type type;
	cJSON *json;
	int64_t wall, at; /* `at` is in ms since the header */
	int link;
	enum link_state state;
	struct buffer data; /* a frame's bytes */
};

enum capture_result {
	CAPTURE_RECORD,
	CAPTURE_END,
	CAPTURE_CUT,	 /* the last line is incomplete */
	CAPTURE_DAMAGED, /* this line is of no use, but the next may be */
	CAPTURE_FAILED,	 /* nothing more can be read */
};

struct capture_reader {
	FILE *file;
	char *text;
	unsigned long line; /* the last one read, from 1 */
	uint64_t offset;    /* of the next */
};

/* Replaces *record with the next one. For the last three results, err gives the cause. */
enum capture_result capture_read(struct capture_reader *reader, struct record *record,
				 struct error *err);
/* The same for one line, which is CAPTURE_RECORD, CAPTURE_DAMAGED or CAPTURE_FAILED. */
enum capture_result capture_parse(const char *text, size_t length, struct record *record,
				  struct error *err);
void record_free(struct record *record);
