#include "host/device/nvidia_card.hpp"

#include "tests/support/study.hpp"

#include <map>

namespace shoal::test {
namespace {

bool shows_card(const std::map<std::string, std::string>& files) {
  const TemporaryFolder root;
  for (const auto& [name, text] : files) {
    create_directories((root.path() / name).parent_path());
    write_bytes(root.path() / name, text);
  }
  return has_nvidia_card(root.path());
}

bool shows_card_on_bus(const std::string& vendor, const std::string& device_class) {
  return shows_card({{"sys/bus/pci/devices/0000:00:00.0/vendor", "0x8086\n"},
                     {"sys/bus/pci/devices/0000:01:00.0/vendor", vendor + "\n"},
                     {"sys/bus/pci/devices/0000:01:00.0/class", device_class + "\n"}});
}

TEST(NvidiaCard, IsAControllerOfThatMakerOnTheBus) {
  EXPECT_TRUE(shows_card_on_bus("0x10de", "0x030000"));
  EXPECT_TRUE(shows_card_on_bus("0x10de", "0x030200"));
  EXPECT_FALSE(shows_card_on_bus("0x10de", "0x040300")); // Sound.
  EXPECT_FALSE(shows_card_on_bus("0x1002", "0x030000"));
}

TEST(NvidiaCard, ShowsInTheDriversFilesWhereTheBusIsHidden) {
  EXPECT_FALSE(shows_card({}));
  EXPECT_FALSE(shows_card({{"dev/nvme0", ""}, {"proc/driver/nvidia/version", ""}}));
  EXPECT_TRUE(shows_card({{"dev/nvidia0", ""}}));
  EXPECT_TRUE(shows_card({{"proc/driver/nvidia/gpus/0000:01:00.0/information", ""}}));
}

TEST(NvidiaCard, NeedsItsLibraryUnderWsl) {
  EXPECT_FALSE(shows_card({{"dev/dxg", ""}, {"usr/lib/wsl/lib/libd3d12.so", ""}}));
  EXPECT_FALSE(shows_card({{"usr/lib/wsl/lib/libcuda.so.1", ""}}));
  EXPECT_TRUE(shows_card({{"dev/dxg", ""}, {"usr/lib/wsl/lib/libcuda.so.1", ""}}));
}

} // namespace
} // namespace shoal::test
