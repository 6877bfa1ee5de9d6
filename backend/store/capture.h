/* A capture is JSON Lines, as docs/capture.md describes. This module writes and reads the lines. */
#pragma once

#include <stdio.h>

#include "backend/core/site.h"
#include "backend/loop/file_kind.h"

#define CAPTURE_SIGNATURE "{\"type\":\"capture\""

enum {
	CAPTURE_VERSION = 1,
	CAPTURE_LINE_LIMIT =
		4 << 20, /* bytes: a payload at the limit, as hex, with room to spare */
};

/* The words for enum link_state in a capture. */
extern const char *const capture_states[LINK_DOWN + 1];

/* The state of one file being written. Set its site, and call capture_begin(). */
struct capture_writer {
	struct site *site;
	struct buffer out;
	int64_t origin;	   /* loop time of the header */
	struct list links; /* those described so far; a link's number is its place, from 1 */
	struct list units; /* the devices on buses described so far */
	size_t declarations;
	int part; /* counts the headers written */
};

/* Appends the header and what the site consists of. `time` and `wall` are those of the start. */
void capture_begin(struct capture_writer *writer, int64_t time, int64_t wall);
void capture_add_frame(struct capture_writer *writer, const struct frame *frame);
/* Repeats the traffic's inventories that came before the frame of that serial, as retained. */
void capture_add_inventories(struct capture_writer *writer, uint64_t serial, int64_t wall);
void capture_add_state(struct capture_writer *writer, struct link *link, enum link_state state,
		       const char *reason, int64_t time, int64_t wall);
/* Marks the present moment, so that a replay runs on through a silence at the end. */
void capture_add_mark(struct capture_writer *writer);
void capture_writer_free(struct capture_writer *writer);

/* Appends what site->traffic holds as a whole capture, and returns the number of frames. */
size_t capture_from_traffic(struct site *site, struct buffer *out);
extern const struct file_kind capture_file;

/* Seconds by which local time is ahead of UTC at that moment. */
int capture_utc_offset(int64_t wall);

enum record_type {
	RECORD_HEADER,
	RECORD_LINK,
	RECORD_DEVICE,
	RECORD_RULE,
	RECORD_STATE, /* this and the next two have a moment of their own */
	RECORD_FRAME,
	RECORD_MARK,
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
};

/* Replaces *record with the next one. For the last three results, err gives the cause. */
enum capture_result capture_read(struct capture_reader *reader, struct record *record,
				 struct error *err);
/* The same for one line, which is CAPTURE_RECORD, CAPTURE_DAMAGED or CAPTURE_FAILED. */
enum capture_result capture_parse(const char *text, size_t length, struct record *record,
				  struct error *err);
void record_free(struct record *record);
