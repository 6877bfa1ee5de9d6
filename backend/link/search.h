/* Finds devices over UDP: each driver's question, repeated a few times, and the answers. */
#pragma once

#include "backend/link/udp.h"
#include "backend/util/json.h"
#include "backend/util/list.h"

struct search;

/* One way in which a driver's devices are found. A table of them ends with a NULL `ask`. */
struct discovery {
	const char *finds; /* N_(): "UPS cards"; NULL in a second way to find the same */
	int port;
	/* Appends the datagram to send. It may narrow it by the search's uid and type. */
	void (*ask)(struct buffer *out, const struct search *search);
	/*
	 * An answer as a flat row for the caller to free, or NULL if it is none. It has the texts
	 * "address" and "url", which has no port, and may have "uid", "device_type" and more.
	 */
	cJSON *(*read)(const char *from, const void *data, size_t length);
};

/* The owner fills in the first group of a zeroed one. Its texts are borrowed. */
struct search {
	struct loop *loop;
	const char *host;	/* NULL to broadcast */
	int port;		/* 0 for each discovery's own */
	int device_port;	/* for the rows' URLs; 0 for the usual one */
	const char *uid, *type; /* either may be NULL */
	/* Called for each new device, and on failure. */
	void (*changed)(void *context);
	void *context;

	cJSON *rows;	    /* one for each device, in order of arrival */
	size_t count;	    /* of rows */
	size_t unreadable;  /* datagrams that were no answer */
	int rounds;	    /* how often the questions have been sent */
	struct error error; /* why they could not be sent */

	struct lookup lookup;
	struct list probes;
	struct timer repeat;
};

void search_start(struct search *search);
void search_free(struct search *search);
/* Appends what a search finds, translated and between commas. */
void search_describe(struct buffer *out);
