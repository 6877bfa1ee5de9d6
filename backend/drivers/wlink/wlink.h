/* What the files of the wlink driver share, and what its pane reads. */
#pragma once

#include "backend/core/site.h"
#include "backend/drivers/wlink/interface.h"
#include "backend/drivers/wlink/ups.h"

enum wlink_type {
	TYPE_UNKNOWN,
	TYPE_UPS,
	TYPE_OTHER
};

struct wlink {
	/* A reply names no request, so it is read against the one request that is open. */
	cJSON *open_request;
	int64_t asked;	 /* loop time of that request */
	int64_t garbled; /* loop time of an unreadable frame since then, or 0 */

	enum wlink_type type;
	char type_name[80];
	int64_t identified, rated; /* loop time of the last `info` and RTD, or 0 */
	struct ups_shape shape;
	bool has_status; /* the last QAD could be read */
	bool ups_lost;
	unsigned status;

	enum wlink_auth working_method; /* under auth=challenge; AUTH_PLAIN until one has worked */
	unsigned tried_methods;		/* a bit for each, kept across connections */
	bool password_typed;
	char *password; /* of the login, where each request must carry it */
};

/* What the observer hands to conversations. */
struct wlink_reply {
	int answer;	      /* 0 for a `return` */
	bool returned;	      /* it has a `return`, usable or not */
	const cJSON *message; /* NULL if the reply could not be used */
	const cJSON *first;   /* the first element of `return` */
};

extern const struct kind wlink_kind;
extern const struct action_def wlink_actions[];
extern const struct word wlink_auth_methods[];

enum wlink_interface wlink_interface(const struct device *device);

/* observer.c and describe.c */
bool wlink_is_request(const uint8_t *data, size_t length);
bool wlink_claim(struct frame *frame, struct buffer *masked);
void wlink_receive(const struct frame *frame);
void wlink_store_item(struct device *device, const char *name, const cJSON *item);
void wlink_forget(struct device *device);
void wlink_describe(const struct frame *frame, struct meaning *meaning);

/* judge.c. The highest phase's voltage; NAN if the card does not tell. */
double wlink_output_volts(struct device *device);
/* Both are false where it is not known. Off goes by the mode too, so both may be true. */
bool wlink_output_live(struct device *device);
bool wlink_output_off(struct device *device);
/* Raises and clears the alarms and findings for a QAD that has a status. */
void wlink_judge(struct device *device);

/*
 * session.c. Each takes its message, and gives a reply that is valid until the next wait. They
 * return NULL when the conversation should just return. wlink_ask() and wlink_write() give only a
 * `return`, and end the request on any `answer`.
 */
const struct wlink_reply *wlink_exchange(struct request *request, cJSON *message);
const struct wlink_reply *wlink_ask(struct request *request, cJSON *message);
const struct wlink_reply *wlink_write(struct request *request, cJSON *message);
/* Waits between two read-backs. If it returns false, call wlink_still_differs() and return. */
bool wlink_pause(struct request *request);
/* Whether the wait ran out while read-backs were still coming; the last came at loop time `seen`.
 */
bool wlink_still_differs(const struct request *request, int64_t seen);
void wlink_leave(struct device *device);

/* login.c */
void wlink_login(struct request *request);

/* items.c. wlink_identify() learns the device's type, unless that is known. */
bool wlink_identify(struct request *request);
/* Reads QAD. If it has no status it ends the request with the given outcome, and is false. */
bool wlink_read_status(struct request *request, enum outcome otherwise);
void wlink_poll(struct request *request);
void wlink_get(struct request *request);
bool wlink_check_set(struct request *request, struct error *err);
void wlink_set(struct request *request);
/* False for port 2390, which lacks whatever the request is about to need. */
bool wlink_check_not_api(struct request *request, struct error *err);
