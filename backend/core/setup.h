/* What a driver knows about setting its equipment up, beyond its table of points. */
#pragma once

#include "backend/core/device.h"

/* How a kind's settings compare and hang together: REGISTER(setting_rules, name). */
struct setting_rules {
	const struct kind *kind;
	/* Whether `wanted` is another spelling of `held`, which is the setting as it was read. */
	bool (*same)(struct device *device, const char *point, const char *held,
		     const char *wanted);
	/* Whether writing `leader` may change `point` too, unless the two are written together. */
	bool (*follows)(const char *point, const char *leader);
};

/* One setting under its two names. A table of them ends with a NULL name. */
struct twin {
	const char *on_port, *on_broker;
};

/* A local port of equipment that otherwise speaks through a broker: REGISTER(setup_ports, name). */
struct setup_port {
	const struct kind *kind, *station; /* on the port, and on the broker */
	const struct twin *twins;
	/* The rest are names on the port. */
	const char *identity[2]; /* the parts of the station's id; a build may lack some */
	struct {
		const char *host, *port;
	} channels[2];
	const char *period; /* minutes between reports */
	const char *signal;
	const char *restart; /* an action */
	int report_code;     /* frame.code of the station's report */
	const char *hint;    /* N_(): the likely reasons when it never reaches its broker */
};

/* NULL for a device whose kind has none. */
const struct setting_rules *setting_rules_of(const struct device *device);
const struct setup_port *setup_port_of(const struct device *device);
/* The id that a name or an id means, if it is that of such a station, to free; else NULL. */
char *setup_station_id(const struct setup_port *port, const struct site *site, const char *word);
/* One part of such an id, for the caller to free. */
char *setup_id_part(const char *id, size_t part) NEVER_NULL;
