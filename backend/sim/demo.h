/*
 * The demo site: a private broker, simulated devices of every kind, and a site file that names
 * them. Beside that file a socket takes control lines, each answered by a JSON object with
 * `troubles`, true or false by name, and after a mistake `error`.
 */
#pragma once

#include "backend/sim/sim.h"

/* Tables of these two end with a NULL name. */
struct demo_device {
	const char *name, *kind;
	const char *options; /* of its simulator, with spaces between */
	const char *keys;    /* further lines of its section in the site file */
};

struct demo_trouble {
	const char *name;
	const char *device, *fault; /* no device means the broker itself */
	const char *help;	    /* N_() */
};

extern const struct demo_device demo_devices[];
extern const struct demo_trouble demo_troubles[];
/* The level meter's register map, and its name beside the site file. */
extern const char demo_map[];
#define DEMO_MAP_FILE "level-meter.csv"
/* The sections of the site file for doors, robots and alarm rules. */
extern const char demo_further_sections[];

const struct demo_trouble *demo_trouble_find(const char *name);

enum {
	DEMO_MOST_STATIONS = 10000
};

struct demo;

/*
 * `stations` counts the pumps on the broker: those of demo_devices, and then numbered ones. NULL,
 * with nothing left behind, if it cannot start. An event gains `device`, the device's name.
 */
struct demo *demo_new(struct loop *loop, int stations, sim_listener *listener, void *context,
		      struct error *err);
void demo_free(struct demo *demo);
/* Whether every device can be reached. */
bool demo_ready(const struct demo *demo);
const char *demo_site_file(const struct demo *demo);
const char *demo_broker_url(const struct demo *demo);
/*
 * Runs "[fault] TROUBLE [on|off]", "[fault] clear", "DEVICE FAULT [on|off]", "DEVICE CONTROL...",
 * or "CONTROL..." on the first device that has that control.
 */
bool demo_control(struct demo *demo, const char *line, struct error *err);

/* A demo in a process of its own, which ends when this one does. */
struct demo_child {
	int pid, lifeline;
	char *site_file;
};

/* Waits until it is ready. Call it before any thread starts. */
bool demo_child_start(struct demo_child *child, int stations, struct error *err);
/* Waits until it has tidied up. */
void demo_child_stop(struct demo_child *child);

/* A socket that does not block, bound or connected beside the site file; else -1. */
int demo_socket(const char *site_file, bool serve);
