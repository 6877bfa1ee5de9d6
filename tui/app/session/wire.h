/*
 * The connection between a session and a client. The session first sends its greeting, one line of
 * JSON, which every version can read. Messages follow only between equal versions: a type, four
 * bytes of length, and that many bytes.
 */
#pragma once

#include "backend/loop/loop.h"
#include "backend/util/json.h"

/* Raise it with any change to the messages, or to the greeting's keys. */
#define WIRE_VERSION 1

enum wire_type {
	/* To the session. */
	WIRE_REQUEST = 'R',   /* JSON; that of a command brings its two output descriptors */
	WIRE_KEYS = 'K',      /* bytes */
	WIRE_SIZE = 'Z',      /* width, height */
	WIRE_SIGNAL = 'G',    /* number; a terminal that hangs up counts as SIGHUP */
	WIRE_BLOCKED = 'B',   /* the terminal does not take all that was sent */
	WIRE_DRAINED = 'D',   /* it has now */
	WIRE_DISCARDED = 'C', /* no key that came before WIRE_DISCARD follows this */
	WIRE_ANSWER = 'A',    /* number, text */
	/* To the client. */
	WIRE_SCREEN = 's', /* bytes */
	WIRE_MORE = 'm',   /* those keys have been dealt with */
	WIRE_TAKE = 't',   /* enter, leave */
	WIRE_GIVE_BACK = 'g',
	WIRE_DISCARD = 'c',
	WIRE_SUSPEND = 'z',  /* whole_job */
	WIRE_ASK = 'a',	     /* number, prompt, echo; with no number it withdraws the question */
	WIRE_OCCUPIED = 'o', /* user, idle: ask, and then send the request again with "force" */
	WIRE_CAPTURE = 'f',  /* lines of a capture, for a viewer */
	WIRE_AGAIN =
		'r',	 /* nothing was done, since the site is closing: look for a session again */
	WIRE_EXIT = 'x', /* status, farewells; "last" if the session ends with it */
};

struct wire_message {
	enum wire_type type;
	const char *data;
	size_t length;
	const cJSON *fields; /* NULL unless it is JSON */
};

/* Neither function may close the wire. */
struct wire {
	void (*heard)(void *context, const struct wire_message *message);
	void (*drained)(void *context); /* optional */
	void *context;
	bool ended; /* the peer has gone, or broke the rules */
	int passed[2];
	size_t passed_count; /* descriptors that came, which the wire closes */

	struct loop *loop;
	int fd;
	struct buffer in, out;
};

/* Takes the socket. Set the functions first. */
void wire_open(struct wire *wire, struct loop *loop, int fd);
void wire_close(struct wire *wire);
/* Outside the loop: waits up to `ms` for what is unsent. */
void wire_flush(struct wire *wire, int64_t ms);
size_t wire_backlog(const struct wire *wire);

/* None of them waits. Those with JSON take it. */
void wire_greet(struct wire *wire, cJSON *greeting);
void wire_send(struct wire *wire, enum wire_type type, const void *data, size_t length);
void wire_send_json(struct wire *wire, enum wire_type type, cJSON *fields);
/* For the first message on a wire only. */
void wire_send_with_outputs(struct wire *wire, enum wire_type type, cJSON *fields);
void wire_send_number(struct wire *wire, enum wire_type type, const char *key, double number);

/* Members of a message or a greeting; false, 0 and "" where one is missing. */
bool member_bool(const cJSON *fields, const char *key);
int64_t member_number(const cJSON *fields, const char *key);
const char *member_text(const cJSON *fields, const char *key) NEVER_NULL;
