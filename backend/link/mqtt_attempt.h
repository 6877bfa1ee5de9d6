/*
 * What the files of the "mqtt" transport share. Every attempt has a new handle, because the library
 * would send an old handle's messages again.
 */
#pragma once

#include <mosquitto.h>

#include "backend/link/socket.h"
#include "backend/link/tls.h"

#define STEP_TIME (8 * SECOND)

struct mqtt {
	struct link *link;
	const struct link *settings; /* the link itself, or a side link's main one */
	struct lookup lookup;
	size_t index;	      /* the address being tried */
	int connect_error;    /* the most telling errno of the addresses so far */
	struct task *reading; /* while it waits for the next two */
	char *password;
	struct tls_files files;

	struct mosquitto *handle;
	struct tls tls; /* its context is NULL on a plain connection */
	int fd;		/* our own copy of the socket, which the library may close in any call */
	enum link_step step; /* STEP_ANSWER once the link is up */
	bool failed, misconfigured, published, has_password;
	unsigned long packets;
	bool between;	  /* the library is known to hold no part of a packet */
	char *last_topic; /* of the last publish, until its echo shows that it was allowed */
	int64_t last_published;
	struct list subscriptions; /* those not yet acknowledged */
	struct list granted;	   /* filters */
	struct {
		bool possible; /* filters overlap, and the broker may send a copy for each */
		struct list awaited;
		int dropped, lone;
	} copies;
	struct timer deadline, tick, backlog;
};

/* From mqtt->reading: reads the password and the TLS files. False after failing the link. */
bool mqtt_read_files(struct mqtt *mqtt);
/* Makes mqtt->handle, with its identity, login, will and TLS. False after failing the link. */
bool mqtt_make_handle(struct mqtt *mqtt);
int mqtt_keepalive(const struct mqtt *mqtt);

/* Each of these fails the link, with words for the step that the attempt has reached. */
void mqtt_fail(struct mqtt *mqtt, enum link_step step, const struct error *err);
void mqtt_fail_login(struct mqtt *mqtt, int connack);
void mqtt_fail_silent(struct mqtt *mqtt);
/* `code` is the library's, and `error` the errno that came with it. */
void mqtt_fail_broken(struct mqtt *mqtt, int code, int error);

/*
 * Brings the broker's filters into line with the link's. On a new connection it opens the link once
 * the broker has answered for them all.
 */
void mqtt_subscribe_all(struct mqtt *mqtt);
void mqtt_subscribed(struct mosquitto *handle, void *context, int id, int count,
		     const int *granted);
void mqtt_unsubscribed(struct mosquitto *handle, void *context, int id);
/* After a hang-up: takes the user's unanswered filters off the link, and appends their names. */
void mqtt_withdraw_filters(struct mqtt *mqtt, struct buffer *names);
void mqtt_forget_subscriptions(struct mqtt *mqtt);

void mqtt_deliver(struct mqtt *mqtt, const struct mosquitto_message *message);
/*
 * Only between packets, on plain TCP: delivers up to `most` messages, until the monotonic clock
 * reaches `end`. False if what comes next is for the library to read.
 */
bool mqtt_take_shortcut(struct mqtt *mqtt, int most, int64_t end);

/* After each change to mqtt->granted. */
void mqtt_expect_copies(struct mqtt *mqtt);
/* Only while copies are possible. */
bool mqtt_is_copy(struct mqtt *mqtt, const struct mosquitto_message *message);
void mqtt_forget_copies(struct mqtt *mqtt);

/* Moves on to a step, and gives the broker a while for it. */
void mqtt_enter(struct mqtt *mqtt, enum link_step step);
