/*
 * The ending of what we started and must end, such as a pulse's "off" or a robot's stop. One that
 * is not seen to work is owed: it raises an alarm, and is sent again on every connection until it
 * is seen or that alarm is acknowledged. It belongs to the equipment, so it outlives its request,
 * its client and its link. One from an earlier run raises the alarm, and is never sent.
 */
#pragma once

#include "backend/core/alarm.h"
#include "backend/core/request.h"

enum ending_result {
	ENDING_UNSEEN,
	ENDING_SEEN,
	ENDING_RESISTED, /* the device answers, and something else holds it: send no more */
	ENDING_NEEDLESS, /* the device says that it is not doing it on our command */
};

struct ending_def {
	const char *alarm;
	const char *command; /* "do" or "set", by which a user sends it */
	int64_t round;	     /* ms for one attempt */
	/*
	 * Repeats the write, until it is seen to work or the request's time is up. `context` is
	 * that of ending_run(), or NULL in a later request, which has only the device and the
	 * number.
	 */
	enum ending_result (*attempt)(struct request *request, int number, void *context);
};

struct ending {
	const struct ending_def *def;
	int number;	   /* tells those of one device apart, as an output's does */
	const char *words; /* what follows the device in the command, such as "stop" */
	const char *text;  /* translated: what may be left going, leading up to that command */
};

/* What to tell a user if it is not seen, with the shell command that sends it. The caller frees. */
char *ending_advice(const struct ending *ending, const struct device *device);
/*
 * From the conversation that started the thing. Where the site is monitored it tries for one round,
 * and a single command tries until its time is up. Whatever is not seen by then stays owed.
 */
enum ending_result ending_run(struct request *request, const struct ending *ending, void *context);
/* For observers: the present frame shows the end, whoever caused it. Cheap if nothing is owed. */
void ending_seen(struct device *device, const struct ending_def *def, int number);

/* Adds the prompt's command for each ending that the alarm stands for. The caller frees them. */
void ending_offers(const struct alarm *alarm, struct list *commands);

/* Takes up the `fields` and `text` of an earlier run's NOTICE_ENDING, which was still owed. */
void ending_inherit(struct site *site, const cJSON *fields, const char *text);
/* For the site: sends no more; and, once its requests have ended, forgets them all. */
void endings_close(struct site *site);
void endings_free(struct site *site);
