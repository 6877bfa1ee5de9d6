/*
 * The user's sessions: a private folder with a socket for each. Everything here blocks, so within
 * a loop it is the work of an errand.
 */
#pragma once

#include "backend/util/json.h"
#include "backend/util/list.h"

/* A session that answered, and the connection to it. */
struct contact {
	int fd; /* -1 once it has been taken */
	cJSON *greeting;
};

struct roster {
	int folder; /* or -1 */
	bool locked;
	struct list contacts; /* oldest first */
	unsigned silent;      /* sessions that did not answer in time */
};

/*
 * Greets every session, and clears the sockets of those that died. One that means to begin a
 * session is `beginning`: it makes the folder, and keeps others from beginning one until
 * roster_unlock(). Call roster_close() even after a failure.
 */
bool roster_open(struct roster *roster, bool beginning, struct error *err);
void roster_unlock(struct roster *roster);
void roster_close(struct roster *roster);

const char *contact_name(const struct contact *contact) NEVER_NULL;
/* Whether it is of this version, and so may be sent messages. */
bool contact_understands(const struct contact *contact);
int contact_take(struct contact *contact);
/* By its name, or that of its site file. A NULL name means the only one. */
struct contact *roster_find(const struct roster *roster, const char *name, struct error *err);
/* The name, with a number after it if a session has it already. The caller frees it. */
char *roster_free_name(const struct roster *roster, const char *name) NEVER_NULL;

/* Where a new session listens. */
struct entrance {
	int folder, fd;
	char name[48];
};

bool entrance_open(struct entrance *entrance, const struct roster *roster, struct error *err);
/* A connection from this same user, or -1. It does not block. */
int entrance_accept(const struct entrance *entrance);
/* `for_good` takes the socket away too. */
void entrance_close(struct entrance *entrance, bool for_good);
/* Opens the file that takes a session's standard error, or returns -1. */
int entrance_open_log(const struct entrance *entrance);
int peer_pid(int fd);
