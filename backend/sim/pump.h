/* What the parts of the simulated pump RTU share. */
#pragma once

#include "backend/sim/client.h"
#include "backend/sim/well.h"

enum {
	TEXT = 64 /* bytes kept of any value */
};

enum {
	CYCLE,
	ACQUISITION,
	CONTROL,
	SETTINGS = 7
};

struct values {
	char text[SETTINGS][TEXT];
};

struct record {
	int64_t time;
	cJSON *data;
};

struct pump {
	char product[TEXT * 2], *device;
	bool late;
	struct well well;
	struct values stored, shown;
	char version[TEXT];
	struct record newest;
	struct list queue; /* struct record, oldest first */
	int repeats;
	int64_t next_sample, next_report;
	struct {
		int step; /* the one to report next, or 0 */
		int64_t due;
		bool unreachable; /* the URL is not plain HTTP */
		char id[TEXT], version[TEXT];
	} upgrade;
};

/* Keys are case-sensitive. */
const cJSON *sim_rtu_member(const cJSON *object, const char *key);
/* The firmware takes a value's characters, quoted or not. Returns text, empty for a missing key. */
const char *sim_rtu_text(const cJSON *object, const char *key, char text[TEXT]);
/* A new message that holds the RTU's identity. */
cJSON *sim_rtu_message(const struct sim *sim);
void sim_rtu_add_date(const struct sim *sim, cJSON *message);
/* Takes the message. tail is the topic after the RTU's id. */
void sim_rtu_publish(struct sim *sim, const char *tail, cJSON *message);
void sim_rtu_reboot(struct sim *sim);

void sim_rtu_begin_upgrade(struct sim *sim, const cJSON *request, const char *id);
void sim_rtu_advance_upgrade(struct sim *sim);
