/*
 * What the files of the "mqtt" transport share. Every attempt has a new handle, because the library
 * would send an old handle's messages again.
 */
#pragma once

#include <mosquitto.h>

#include "backend/link/socket.h"
#include "backend/link/tls.h"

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
	struct list subscriptions; /* those not yet acknowledged */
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

/* Subscribes to the link's filters, and opens the link once the broker has answered. */
void mqtt_subscribe_all(struct mqtt *mqtt);
/* Returns the library's code. */
int mqtt_subscribe_one(struct mqtt *mqtt, const char *filter);
void mqtt_subscribed(struct mosquitto *handle, void *context, int id, int count,
		     const int *granted);
void mqtt_forget_subscriptions(struct mqtt *mqtt);
/* Moves on to a step, and gives the broker a while for it. */
void mqtt_enter(struct mqtt *mqtt, enum link_step step);
