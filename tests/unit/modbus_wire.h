/* A site on a virtual loop whose one bus leads to a scripted Modbus server. */
#pragma once

#include "backend/core/site.h"

enum {
	WIRE_LOG = 8192
};

struct heard {
	int unit, function, address, count;
	int64_t time;
};

/* Set the first group at any time. Register N starts as 1000 + N. */
struct wire {
	uint16_t registers[2000];
	bool coils[2000];
	bool dead[256];
	int64_t delay;
	int hole; /* an address that it lacks, or -1 */
	bool silent_hole;
	int exception;	 /* to every request */
	int only_write;	 /* the one function of 6 and 16 that it takes, or 0 */
	int64_t late;	 /* the next reply takes this long */
	int64_t trickle; /* ms between its bytes */
	bool echo, lying, noise;

	struct site *site;
	struct client *client; /* with --yes */
	struct error err;
	struct heard log[WIRE_LOG];
	int asked, writes, collisions;
	int64_t least_gap; /* ms between its last byte and a request */
};

extern struct wire wire;

/* The first call starts afresh. Each adds a device; `map` is a file's text, or NULL. */
struct device *wire_add(const char *url, const char *map);
int wire_end(void **state);
/* Bytes from the line, as hex. */
void wire_hear(const char *hex);
/* Runs "get POINT...", "set POINT=VALUE" or an action to its end. Valid until the next call. */
const struct request *wire_run(struct device *device, const char *line);
void wire_wait(int64_t ms);
/* The good value of a point, as text; else its quality. */
const char *wire_value(struct device *device, const char *point);
