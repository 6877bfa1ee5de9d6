/* The medium of the simulators that talk over a byte stream: a TCP port, or a terminal. */
#pragma once

#include <netinet/in.h>

#include "backend/sim/sim.h"

/* One client. It is freed by the loop, never from within a call that a kind makes. */
struct sim_peer {
	struct sim *sim;
	struct buffer input; /* the kind drops what it has used */
	int64_t heard;	     /* loop time */
	bool trusted;	     /* these two are the kind's own */
	char challenge[16];

	int fd;
	bool ending;
	struct buffer output;
	struct timer flushing;
};

struct sim_service {
	const char *scheme;
	size_t most_peers;
	void (*opened)(struct sim_peer *peer);	 /* optional */
	void (*received)(struct sim_peer *peer); /* after each read */
};

extern const struct sim_medium sim_server;

/* Listens where the option `listen` says, sets the URL, and makes the simulator ready. */
bool sim_serve(struct sim *sim, const struct sim_service *service, struct error *err);
/* The same on a pseudo-terminal, behind a symbolic link where the option `path` says. */
bool sim_serve_terminal(struct sim *sim, const struct sim_service *service, const char *scheme,
			struct error *err);
/* Drops every client, and takes no new one for a time, as in a reboot. */
void sim_server_pause(struct sim *sim, int64_t ms);
const struct list *sim_peers(const struct sim *sim);

/* Takes a connected descriptor that does not block. */
void sim_peer_add(struct sim *sim, int fd);
void sim_peer_send(struct sim_peer *peer, const void *data, size_t length);
void sim_peer_print(struct sim_peer *peer, const char *format, ...) PRINTF(2, 3);
/* Closes it once its output has gone. */
void sim_peer_end(struct sim_peer *peer);
/* Call when a request has changed something, before the answer: the fault `hang-up` acts here. */
void sim_peer_obeyed(struct sim_peer *peer);

/* Binds a socket that does not block to "[IPV4:]PORT", and gives its real address; else -1. */
int sim_bind(const char *where, int type, struct sockaddr_in *address, struct error *err);
/* "127.0.0.1:2000" */
struct stamp sim_address_text(const struct sockaddr_in *address);
