package cpython

// manifest lists the reference, then older releases. A new entry is printed by
//
//	go test ./cpython -run TestTheManifestPins -tarball FILE -suite SUITE
var manifest = pins{
	{
		Release: Release{
			Version: "3.13.15",
			SHA256:  "1e66a7945a48390ee4c2a4268a0e4185884059a13c4aab6d148aa208deea4a76",
		},
		suite: "forky",
		files: []string{
			"6b284126f40117806f92a930ae93b39492c0f8dac2a59d96475b0d85cff16a16", // lock.c
			"0ca4788cd12f4a47df7ef318d8efc8cf15562ac9e45b1fedbecc08950c5d7b77", // parking_lot.c
			"d11d1d155a842af984ad25a0722d8d448766fd3590b1e37eaf40f7ecbeb66353", // critical_section.c
			"932b1e3d909f2a2bc6ed18b294e297790f26c4b290d50a53a1cd4baa23ce2106", // pycore_lock.h
			"0fe81f0cc38137be9fdaf5d7f2a6388ed5950622547a68a61b9a16ebe5de0d32", // pycore_parking_lot.h
			"3d23f5af351f7b90d4123322eb29390a79df61cf3be055ba1ab6fe99c902766c", // pycore_semaphore.h
			"fbbbfa4be1874772ad7571adcca08e95bb1d1230f9e06cee5d5e0aa080b36c31", // pycore_critical_section.h
			"44c2f322146d09be908b19160a6e91b4b9b0d2264482a5cb70f24e28c706ba6d", // pycore_llist.h
			"27408ec76cebcc941c749368486f2656a05611692985134b016e8fcb3a983425", // lock.h
			"2c035f9e7eab0157fd6ed37a6536c8560ef7ef60d8b806f6fa4561f93bc3d6f6", // critical_section.h
			"a0cd171ffcd17a084d6fd8ff99c88fea23b2df02f0694e60538f3d9cf38dd61e", // pyatomic.h
			"0ec0442b62988adbb5892d51323b5c5a58040cf1cf5f86eb5f9ebef40df27298", // pyatomic_gcc.h
			"9cf702bd920de5324862cd93217dc9a09224b138f09c32af17a22bd485c3840b", // pyatomic_std.h
			"ce3338a66b1eeacf2ada7591b0f1ae06525a568bae57734a763146c1d5d163f6", // pyatomic_msc.h
			"78b12c3a81360b357002334f0e70ea0e92eebf7a9b358805c03c48484945f3bb", // LICENSE
		},
	},
	{
		Release: Release{
			Version: "3.13.5",
			SHA256:  "93e583f243454e6e9e4588ca2c2662206ad961659863277afcdb96801647d640",
		},
		suite: "trixie",
		files: []string{
			"48bc4280f96c61c41ce71b948e7862269af4ef4a65dc385e5da87104b8740e79", // lock.c
			"d3ed9ff299d34bb75e321d5647883902b23b4f8c7b351af0415ef5ab830ccc81", // parking_lot.c
			"d11d1d155a842af984ad25a0722d8d448766fd3590b1e37eaf40f7ecbeb66353", // critical_section.c
			"932b1e3d909f2a2bc6ed18b294e297790f26c4b290d50a53a1cd4baa23ce2106", // pycore_lock.h
			"0fe81f0cc38137be9fdaf5d7f2a6388ed5950622547a68a61b9a16ebe5de0d32", // pycore_parking_lot.h
			"3d23f5af351f7b90d4123322eb29390a79df61cf3be055ba1ab6fe99c902766c", // pycore_semaphore.h
			"fbbbfa4be1874772ad7571adcca08e95bb1d1230f9e06cee5d5e0aa080b36c31", // pycore_critical_section.h
			"44c2f322146d09be908b19160a6e91b4b9b0d2264482a5cb70f24e28c706ba6d", // pycore_llist.h
			"27408ec76cebcc941c749368486f2656a05611692985134b016e8fcb3a983425", // lock.h
			"2c035f9e7eab0157fd6ed37a6536c8560ef7ef60d8b806f6fa4561f93bc3d6f6", // critical_section.h
			"53ab88d50ff829e6bd2c19a9d16794d157601c001a01b7d2cdd563e5ab3eb98f", // pyatomic.h
			"0ec0442b62988adbb5892d51323b5c5a58040cf1cf5f86eb5f9ebef40df27298", // pyatomic_gcc.h
			"295ca16fe006ab78a48a3cb1e11d05d2f97bab22e7bfc5e26c62970fcf8fd058", // pyatomic_std.h
			"ce3338a66b1eeacf2ada7591b0f1ae06525a568bae57734a763146c1d5d163f6", // pyatomic_msc.h
			"78b12c3a81360b357002334f0e70ea0e92eebf7a9b358805c03c48484945f3bb", // LICENSE
		},
	},
}
