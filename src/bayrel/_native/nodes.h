#if defined(__GNUC__) || defined(__clang__)
#define bayrel_prefetch(address) __builtin_prefetch(address)
#else
#define bayrel_prefetch(address) ((void)(address))
#endif
