/* Preloaded in place of the resolver, so that tests of name lookup ask no name server. */
#include <dlfcn.h>
#include <netdb.h>
#include <string.h>
#include <unistd.h>

typedef int resolver(const char *, const char *, const struct addrinfo *, struct addrinfo **);

int getaddrinfo(const char *host, const char *service, const struct addrinfo *hints,
		struct addrinfo **found)
{
	resolver *real = (resolver *)dlsym(RTLD_NEXT, "getaddrinfo");

	if (!host || !strstr(host, ".test") || (hints && hints->ai_flags & AI_NUMERICHOST))
		return real(host, service, hints, found);
	if (!strcmp(host, "slow.test"))
		for (;;)
			pause();
	if (!strcmp(host, "missing.test"))
		return EAI_NONAME;
	if (strcmp(host, "two.test"))
		return real("127.0.0.1", service, hints, found);
	int status = real("127.0.0.2", service, hints, found);

	return status ? status : real("127.0.0.1", service, hints, &(*found)->ai_next);
}
