// Saved models: the round trip, and files that are damaged or hostile.
#ifndef SMKL_WITHOUT_FILES
#include <filesystem>
#include <fstream>
#include <random>
#include <set>

#include "files/document.hpp"
#include "files/format.hpp"
#include "problem.hpp"
#include "smkl/smkl.hpp"

namespace smkl::test {
namespace {

using Members = std::vector<std::pair<std::string, std::string>>;

Members members_of(const std::string& bytes) {
  ArchiveReader archive(bytes);
  Members members{{"model.json", archive.read("model.json")}};
  for (Index number = 0;; ++number) {
    const std::string name = "arrays/" + std::to_string(number) + ".npy";
    if (members[0].second.find(name) == std::string::npos) return members;
    members.emplace_back(name, archive.read(name));
  }
}

std::string archive_of(const Members& members) {
  ArchiveWriter archive;
  for (const auto& [name, content] : members) archive.add(name, content);
  return archive.finish();
}

std::vector<std::string> sample_files() {
  std::set<std::filesystem::path> paths;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(SMKL_SAVED_MODELS)) {
    if (entry.path().extension() == ".smkl") paths.insert(entry.path());
  }
  std::vector<std::string> files;
  for (const auto& path : paths) {
    std::ifstream file(path, std::ios::binary);
    files.emplace_back(std::istreambuf_iterator<char>(file), std::istreambuf_iterator<char>());
  }
  return files;
}

// False if it is refused. A model that loads must also predict or refuse, without a fault.
bool loads(const std::string& bytes) {
  try {
    const ModelData model = read_model(bytes);
    const Index width = model.n_train > 0 ? model.n_train : std::ssize(model.info.columns);
    if (width > 1000) return true;
    for (const double cell : {0.0, 1.0, std::nan("")}) {
      const Vector x(2 * width, cell);
      const MatrixView rows(x.data(), 2, width);
      try {
        const Vector values = model.n_train > 0
                                  ? model.decide_on_stack({model.info.weights.size(), rows}, {})
                                  : model.decide(rows, {});
        EXPECT_EQ(std::ssize(values), 2 * model.info.n_machines);
      } catch (const std::invalid_argument&) {  // NOLINT(bugprone-empty-catch)
      }
    }
    return true;
  } catch (const std::invalid_argument&) {
    return false;
  }
}

void list_values(Json& value, std::vector<Json*>& all) {
  all.push_back(&value);
  if (!value.is_structured()) return;
  for (Json& item : value) list_values(item, all);
}

// Most changes go inside the archive, as its checksums would hide them from the rest.
std::string mutated(std::string bytes, Members members, std::mt19937_64& random) {
  const auto pick = [&](auto& list) -> auto& { return list[random() % std::size(list)]; };
  std::string& member = pick(members).second;
  switch (random() % 8) {
    case 0: pick(bytes) = char(random()); return bytes;
    case 1: bytes[bytes.size() - 1 - random() % 600] = char(random()); return bytes;
    case 2:
      member[random() % std::min<std::size_t>(member.size(), 80)] = pick("0123456789-,)fiU");
      break;
    case 3: pick(member) = char(random()); break;
    case 4: std::swap(member, pick(members).second); break;
    default:
      Json manifest = Json::parse(members[0].second);
      manifest["attributes"].erase("history_");
      std::vector<Json*> all;
      list_values(manifest[random() % 4 == 0 ? "attributes" : "predictor"], all);
      Json odd = Json::parse(
          R"([null, -1, 0, 1, 2, 1e9, 1e300, true, "x", [], {}, [0], {"tuple": []}, {"float": "nan"}])");
      Json& place = *pick(all);
      const Json other = random() % 2 == 0 ? pick(odd) : *pick(all);
      place.is_array() && random() % 2 == 0 ? place.push_back(other) : void(place = other);
      members[0].second = manifest.dump();
  }
  return archive_of(members);
}

TEST(Files, AFittedModelComesBackAndALoadedOneIsSavedAsItWas) {
  const Problem problem(30, 1);
  const MatrixView x(problem.features.data(), 30, 4);
  const auto path =
      std::filesystem::temp_directory_path() / ("smkl-" + std::to_string(std::random_device()()));
  const Model model =
      Model::fit(x, problem.classes.targets,
                 {.kernels = {{Family::rbf, 0.5}, {.family = Family::binned, .columns = {1}}},
                  .loss = Loss::logistic,
                  .standardize = true});
  model.save(path.string());
  Model::load(path.string()).save(path.string());
  const Model loaded = Model::load(path.string());
  expect_close(loaded.probabilities(x), model.probabilities(x), 1e-12);
  EXPECT_EQ(loaded.predict(x), model.predict(x));
  EXPECT_EQ(loaded.info().status, Status::optimal);
  EXPECT_THROW(model.save(path.parent_path().string()), std::invalid_argument);
  std::filesystem::remove(path);
  EXPECT_THROW(Model::load(path.string()), std::invalid_argument);
}

// scripts/fuzz sets the seed and the rounds.
TEST(Files, DamageIsRefusedOrHarmless) {
  const auto setting = [](const char* name, unsigned long otherwise) {
    const char* text = std::getenv(name);
    return text != nullptr ? std::stoul(text) : otherwise;
  };
  std::mt19937_64 random(setting("SMKL_FUZZ_SEED", 0));
  Index accepted = 0;
  Index refused = 0;
  for (const std::string& bytes : sample_files()) {
    const Members members = members_of(bytes);
    EXPECT_FALSE(loads(bytes.substr(0, bytes.size() - 30)));
    for (auto round = setting("SMKL_FUZZ_ROUNDS", 60); round > 0; --round)
      ++(loads(mutated(bytes, members, random)) ? accepted : refused);
  }
  EXPECT_GT(accepted, refused / 10);
  EXPECT_GT(refused, accepted / 10);
}

}  // namespace
}  // namespace smkl::test
#endif
