#include "backend/link/udp.h"

#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netdb.h>
#include <netinet/in.h>
#include <string.h>
#include <unistd.h>

static void ready(void *context, short revents UNUSED)
{
	struct udp *udp = context;
	struct address from = { .length = sizeof from.socket };
	char data[8192];
	ssize_t count = recvfrom(udp->fd, data, sizeof data - 1, 0, (struct sockaddr *)&from.socket,
				 &from.length);

	if (count < 0 || getnameinfo((struct sockaddr *)&from.socket, from.length, from.text,
				     sizeof from.text, NULL, 0, NI_NUMERICHOST))
		return;
	data[count] = '\0';
	udp->received(udp->context, from.text, data, count);
}

bool udp_open(struct udp *udp, int family, struct error *err)
{
	const int on = 1, room = 1 << 20;

	udp->fd = socket(family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (udp->fd < 0)
		return fail(err, ERR_LINK, _("Cannot open a UDP socket: %s."), strerror(errno));
	setsockopt(udp->fd, SOL_SOCKET, SO_BROADCAST, &on, sizeof on);
	/* Every device of a site answers in the same instant. */
	setsockopt(udp->fd, SOL_SOCKET, SO_RCVBUF, &room, sizeof room);
	udp->open = true;
	loop_watch(udp->loop, udp->fd, POLLIN, ready, udp);
	return true;
}

int udp_bind(struct udp *udp, int port)
{
	const struct sockaddr_in any = { .sin_family = AF_INET, .sin_port = htons(port) };
	const int on = 1;

	setsockopt(udp->fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
	return bind(udp->fd, (const struct sockaddr *)&any, sizeof any) ? errno : 0;
}

int udp_send(struct udp *udp, const struct address *to, const void *data, size_t length)
{
	const struct sockaddr *address = (const struct sockaddr *)&to->socket;

	return sendto(udp->fd, data, length, 0, address, to->length) < 0 ? errno : 0;
}

static bool can_broadcast(const struct ifaddrs *interface)
{
	return (interface->ifa_flags & IFF_UP) && (interface->ifa_flags & IFF_BROADCAST) &&
	       interface->ifa_addr && interface->ifa_addr->sa_family == AF_INET;
}

/*
 * The all-ones address also reaches a device that is set to another subnet. It has no route, so
 * the datagram itself names the interface.
 */
static int broadcast_on(struct udp *udp, const struct ifaddrs *interface, int port,
			const void *data, size_t length)
{
	struct in_pktinfo way = { .ipi_ifindex = (int)if_nametoindex(interface->ifa_name) };
	struct sockaddr_in own, everyone = { .sin_family = AF_INET,
					     .sin_port = htons(port),
					     .sin_addr.s_addr = htonl(INADDR_BROADCAST) };
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof way)] = { 0 };
	struct msghdr message = { .msg_name = &everyone,
				  .msg_namelen = sizeof everyone,
				  .msg_iov = &(struct iovec){ (void *)data, length },
				  .msg_iovlen = 1,
				  .msg_control = control,
				  .msg_controllen = sizeof control };
	struct cmsghdr *header = (struct cmsghdr *)control;

	memcpy(&own, interface->ifa_addr, sizeof own);
	way.ipi_spec_dst = own.sin_addr;
	header->cmsg_len = CMSG_LEN(sizeof way);
	header->cmsg_level = IPPROTO_IP;
	header->cmsg_type = IP_PKTINFO;
	memcpy(CMSG_DATA(header), &way, sizeof way);
	return sendmsg(udp->fd, &message, 0) < 0 ? errno : 0;
}

int udp_broadcast(struct udp *udp, int port, const void *data, size_t length)
{
	struct ifaddrs *interfaces;
	int result = ENETUNREACH;

	if (getifaddrs(&interfaces))
		return errno;
	for (const struct ifaddrs *each = interfaces; each; each = each->ifa_next) {
		int error =
			can_broadcast(each) ? broadcast_on(udp, each, port, data, length) : result;

		result = result ? error : 0;
	}
	freeifaddrs(interfaces);
	return result;
}

static uint32_t number_of(const struct sockaddr *address)
{
	struct sockaddr_in copy;

	memcpy(&copy, address, sizeof copy);
	return ntohl(copy.sin_addr.s_addr);
}

bool udp_is_neighbour(uint32_t address, uint32_t mask)
{
	struct ifaddrs *interfaces;
	bool near = false;

	if (getifaddrs(&interfaces))
		return true;
	for (const struct ifaddrs *each = interfaces; each && !near; each = each->ifa_next)
		near = each->ifa_flags & IFF_UP && each->ifa_addr && each->ifa_netmask &&
		       each->ifa_addr->sa_family == AF_INET &&
		       !((number_of(each->ifa_addr) ^ address) &
			 (number_of(each->ifa_netmask) | mask));
	freeifaddrs(interfaces);
	return near;
}

void udp_close(struct udp *udp)
{
	if (!udp->open)
		return;
	loop_unwatch(udp->loop, udp->fd);
	close(udp->fd);
	udp->open = false;
}
