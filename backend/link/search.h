/* Finds devices over UDP: each driver's question, repeated a few times, and the answers. */
#pragma once

#include "backend/link/proof.h"
#include "backend/link/udp.h"
#include "backend/util/json.h"
#include "backend/util/list.h"

struct driver;
struct search;

/* One way in which a driver's devices are found. A table of them ends with a NULL `ask`. */
struct discovery {
	const char *finds; /* N_(): "UPS cards"; NULL in a second way to find the same */
	int port;
	bool answers_to_port; /* to that same port of ours, wherever the question came from */
	/* Scripts do not expect its rows, so they get them only by asking for its type, or all. */
	bool unlisted;
	const struct proof *proof; /* optional; where an answer alone does not show what it is */
	/* Appends the datagram to send. It may narrow it by the search's uid and type. */
	void (*ask)(struct buffer *out, const struct search *search);
	/*
	 * An answer as a flat row for the caller to free, or NULL if it is none. It has the texts
	 * "address" and "url", which has no port, and may have "uid", "device_type", "mask" and
	 * more.
	 */
	cJSON *(*read)(const char *from, const void *data, size_t length);
};

/* The owner fills in the first group of a zeroed one. Its texts are borrowed. */
struct search {
	struct loop *loop;
	const char *host; /* NULL to broadcast */
	int port;	  /* 0 for each discovery's own */
	int device_port;  /* for the rows' URLs; 0 for the usual one */
	const char *uid;  /* may be NULL */
	const char *type; /* a device's, a driver's name, "all" or NULL. See search_start() */
	bool for_script;
	/* Called for each new device, and on failure. */
	void (*changed)(void *context);
	void *context;

	cJSON *rows;	    /* one for each device, in order of arrival */
	size_t count;	    /* of rows */
	size_t unreadable;  /* datagrams that were no answer */
	int rounds;	    /* how often the questions have been sent */
	struct error error; /* why they could not be sent */
	struct error deaf;  /* why the answers to one of them cannot be heard */
	size_t unproven;    /* devices that answered, and are still being asked for a proof */

	struct lookup lookup;
	struct list probes, finds;
	const struct driver *driver;
	bool all;
	struct timer repeat;
};

/* From here on, `type` is NULL unless it is a device's. */
void search_start(struct search *search);
void search_free(struct search *search);
/* Appends what a search finds, translated and between commas. */
void search_describe(struct buffer *out);
/* Appends the names of the drivers whose devices it looks for, between slashes. */
void search_name_drivers(const struct search *search, struct buffer *out);
