// Times Ceph's clay plugin on shards in memory. It is a plugin itself, because only Ceph's programs can load one.
// Its profile has k, m, the `folder` of Ceph's plugins, an `input` file of the k data shards, an `output` file, and the
// `seconds` for each of the two tasks. It prints their calls per CPU-second, writes the m parities and shard 0 as
// rebuilt from parts, and ends the program.
#include <dlfcn.h>
#include <rados/buffer.h>

#include <cstdlib>
#include <ctime>
#include <fstream>
#include <iostream>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

using Shards = std::map<int, ceph::bufferlist>;
using Runs = std::map<int, std::vector<std::pair<int, int>>>;

// Debian ships no headers for plugins, so as much of their classes as is needed is declared here.
namespace ceph {
using Profile = std::map<std::string, std::string>;
struct ErasureCodeInterface;
using Coder = std::shared_ptr<ErasureCodeInterface>;

struct ErasureCodePlugin {
  void *library = nullptr;
  virtual ~ErasureCodePlugin() {}
  virtual int factory(const std::string &folder, Profile &, Coder *, std::ostream *) = 0;
};

struct ErasureCodePluginRegistry {
  static ErasureCodePluginRegistry singleton;
  int add(const std::string &name, ErasureCodePlugin *);
  int factory(const std::string &name, const std::string &folder, Profile &, Coder *, std::ostream *);
};
}  // namespace ceph

struct ErasureCodeClay {
  int get_sub_chunk_count();
  int encode_chunks(const std::set<int> &want, Shards *);
  int minimum_to_decode(const std::set<int> &want, const std::set<int> &available, Runs *);
  int decode(const std::set<int> &want, const Shards &given, Shards *rebuilt, int shard_size);
};

static void check(int error) {
  if (error != 0) throw std::runtime_error("the plugin failed with " + std::to_string(error));
}

template <typename Task>
static double rate_of(double seconds, Task task) {
  task();
  const std::clock_t start = std::clock();
  double spent = 0;
  int calls = 0;
  for (; spent < seconds; calls++, spent = double(std::clock() - start) / CLOCKS_PER_SEC) task();
  return calls / spent;
}

static ceph::bufferlist aligned(unsigned size) {
  ceph::bufferlist list;
  list.push_back(ceph::buffer::create_aligned(size, 64));
  return list;
}

static void measure(ceph::Profile &given) {
  const int k = std::stoi(given["k"]), n = k + std::stoi(given["m"]);
  const double seconds = std::stod(given["seconds"]);
  ceph::Profile profile{{"k", given["k"]}, {"m", given["m"]}};
  ceph::Coder plugin;
  check(ceph::ErasureCodePluginRegistry::singleton.factory("clay", given["folder"], profile, &plugin, &std::cerr));
  auto &clay = *reinterpret_cast<ErasureCodeClay *>(plugin.get());

  std::ifstream input(given["input"], std::ios::binary | std::ios::ate);
  const int size = input.tellg() / k, part = size / clay.get_sub_chunk_count();
  input.seekg(0);
  Shards shards;
  std::set<int> all;
  for (int i = 0; i < n; i++) {
    all.insert(i);
    shards[i] = aligned(size);
    if (i < k) input.read(shards[i].c_str(), size);
  }
  const double encodes = rate_of(seconds, [&] { check(clay.encode_chunks(all, &shards)); });

  all.erase(0);
  Runs runs;
  check(clay.minimum_to_decode({0}, all, &runs));
  Shards helpers, rebuilt;
  for (const auto &[helper, list] : runs) {
    for (const auto &[first, count] : list) helpers[helper].append(shards[helper].c_str() + first * part, count * part);
    helpers[helper].rebuild_aligned_size_and_memory(helpers[helper].length(), 64);
  }
  const double repairs = rate_of(seconds, [&] {
    rebuilt.clear();
    check(clay.decode({0}, helpers, &rebuilt, size));
  });

  std::ofstream output(given["output"], std::ios::binary);
  for (int i = k; i < n; i++) output.write(shards[i].c_str(), size);
  output.write(rebuilt[0].c_str(), size);
  std::cout << "{\"encode\": " << encodes << ", \"repair\": " << repairs << "}" << std::endl;
}

struct Timer : ceph::ErasureCodePlugin {
  int factory(const std::string &, ceph::Profile &profile, ceph::Coder *, std::ostream *) override {
    measure(profile);
    std::_Exit(0);
  }
};

extern "C" const char *__erasure_code_version() {
  void *clay = dlopen("libec_clay.so", RTLD_NOW);
  return reinterpret_cast<const char *(*)()>(dlsym(clay, "__erasure_code_version"))();
}

extern "C" int __erasure_code_init(char *name, char *) {
  return ceph::ErasureCodePluginRegistry::singleton.add(name, new Timer);
}
