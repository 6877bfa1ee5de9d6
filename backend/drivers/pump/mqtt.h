/* What the files of the MQTT driver share. */
#pragma once

#include "backend/drivers/pump/message.h"
#include "backend/drivers/pump/telemetry.h"

enum {
	CODE_NUMBER = CODE_OWN,
	CODE_ADDRESS,
	CODE_OVERRIDE,
	CODE_TEXT
};

#define CONFIG_PREFIX "config."

/* Enough of a sample to tell it from another. */
struct fingerprint {
	int64_t taken; /* 0 if it has no stamp */
	uint64_t digest;
};

struct pump {
	struct telemetry telemetry;
	enum dialect dialect;
	bool dialect_fixed;
	int64_t config_time; /* loop time of the last settings; 0 once they are in doubt */
	struct pump_upgrade upgrade;
	cJSON *write; /* anyone's last config/set to a late build, until it is answered */

	bool acknowledging, others_acknowledge;
	unsigned copies; /* of the last report, since the last acknowledgement */
	struct fingerprint last_report;
	int64_t complained; /* loop time */
	struct timer grace;
};

/* What the observer hands to conversations. It is never a retained message. */
struct pump_message {
	enum topic topic;
	struct envelope envelope;
	struct fingerprint sample;
	int step;
};

extern const struct word override_words[];

/* observe.c */
bool pump_claim(struct frame *frame, struct buffer *masked);
void pump_receive(const struct frame *frame);
/* describe.c */
void pump_describe(const struct frame *frame, struct meaning *meaning);

/* acknowledge.c: follows live reports and their acknowledgements, and sends ours with ack=on. */
void acknowledge_report(struct device *device, const struct fingerprint *report);
void acknowledge_seen(struct device *device, bool ours);
void acknowledge_cancel(struct device *device);

/* talk.c */
struct message_id {
	char text[16];
};

/* One conversation. Set `request`, and leave the rest zero. */
struct talk {
	struct request *request;
	struct message_id write; /* of its latest write */
	bool accepted;		 /* the RTU answered that write with 200 */
};

/* Makes a new id, which the heading borrows. */
struct heading talk_heading(const struct device *device, struct message_id *id);
/* As request_receive(), up to a loop time. Ends the request if the RTU refuses the write. */
const struct pump_message *talk_receive(struct talk *talk, int64_t until);
/* The loop time in `ms` from now. */
int64_t talk_after(const struct talk *talk, int64_t ms);
/* Sends a query without waiting for its answer. */
bool talk_send_query(struct talk *talk, enum topic query, struct message_id *id);
/* Sends a query, and waits up to `ms` for its answer, which may be an error or have no body. */
const struct pump_message *talk_ask(struct talk *talk, enum topic query, int64_t ms);
/* As talk_ask(), but an error for an answer ends the request as refused. */
bool talk_read_within(struct talk *talk, enum topic query, int64_t ms);
/* The same, until the request is over. */
bool talk_read(struct talk *talk, enum topic query);
/* Takes a message whose heading was made with talk->write. */
bool talk_write(struct talk *talk, enum topic topic, cJSON *message);
/* Writes one setting. */
bool talk_write_setting(struct talk *talk, const char *key, const char *text);
/* Waits up to `ms` for the reply to the write. Returns request_alive(). */
bool talk_await_reply(struct talk *talk, int64_t ms);
/* The wait has run out, as opposed to a cancellation or a lost link. */
bool talk_timed_out(const struct talk *talk);
void pump_get(struct request *request);
void pump_poll(struct request *request);

/* settings.c */
bool pump_check_set(struct request *request, struct error *err);
void pump_set(struct request *request);
/* Reads the settings until they are as the assignments say. False if the request ended first. */
bool settings_read_back(struct talk *talk, const struct list *assignments, const char *unsent);
void pump_list_waiting(struct request *request);

/* control.c */
void pump_override(struct request *request, enum pump_override wanted);
void pump_restart(struct request *request);

/* upgrade.c */
bool pump_check_upgrade(struct request *request, struct error *err);
void pump_run_upgrade(struct request *request);
