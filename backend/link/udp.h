/* Datagrams, for discovery. They belong to no link, since there is no connection to keep up. */
#pragma once

#include "backend/loop/lookup.h"

/* The owner fills in the first three members of a zeroed one. */
struct udp {
	struct loop *loop;
	/* `from` is the sender's numeric address. data is followed by a NUL. */
	void (*received)(void *context, const char *from, const char *data, size_t length);
	void *context;

	int fd;
	bool open;
};

bool udp_open(struct udp *udp, int family, struct error *err);
/* For answers that go to a fixed port: before the first send. Returns 0, or an errno. */
int udp_bind(struct udp *udp, int port);
/* Each returns 0 if a datagram left, else an errno. */
int udp_send(struct udp *udp, const struct address *to, const void *data, size_t length);
/* Sends on every IPv4 network that this machine is on. */
int udp_broadcast(struct udp *udp, int port, const void *data, size_t length);
void udp_close(struct udp *udp);
/*
 * Whether this machine and the IPv4 address are on one subnet, by this machine's mask and by the
 * given one, which may be 0. Both are in host order. True if the machine's addresses are unknown.
 */
bool udp_is_neighbour(uint32_t address, uint32_t mask);
