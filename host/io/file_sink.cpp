#include "host/io/file_sink.hpp"

#include "host/io/hdf5.hpp"

#include <algorithm>
#include <cstring>

namespace shoal {
namespace {

using SinkClock = std::chrono::steady_clock;

/// The offset of an optional dataset that the file lacks.
constexpr std::int64_t absent_dataset = -1;
constexpr std::int64_t stream_bytes = 2 << 20;
constexpr std::int64_t most_piece_bytes = 8 << 20;

/// Calls `action` with a value of the type in which a dataset is stored.
template <class Action>
void with_type(Dataset::Type type, Action action) {
  if (type == Dataset::real) {
    action(double{});
  } else if (type == Dataset::whole) {
    action(std::int64_t{});
  } else {
    action(std::int8_t{});
  }
}

void convert(const Dataset& dataset, std::span<const double> values, std::byte* to) {
  std::size_t k = 0;
  // Processors differ in the bits of a NaN that they make. Most of a result passes through this
  // loop, which the compiler would not vectorize.
  using Pair [[gnu::vector_size(16)]] = double;
  for (Pair pair{}; dataset.type == Dataset::real && k + 2 <= values.size(); k += 2) {
    std::memcpy(&pair, &values[k], sizeof pair);
    pair = pair == pair ? pair : Pair{NAN, NAN}; // NOLINT(misc-redundant-expression)
    std::memcpy(to + k * sizeof(double), &pair, sizeof pair);
  }
  with_type(dataset.type, [&]<class T>(T /*zero*/) {
    for (; k < values.size(); ++k) {
      const auto stored = static_cast<T>(std::isnan(values[k]) ? NAN : values[k]);
      std::memcpy(to + k * sizeof stored, &stored, sizeof stored);
    }
  });
}

} // namespace

std::byte* FileSink::Stream::at(std::int64_t position) const {
  return reinterpret_cast<std::byte*>(buffer.data()) + first % BulkFile::page + (position - first);
}

bool FileSink::Stream::overlaps(std::int64_t from, std::int64_t to) const {
  const auto after = pieces.lower_bound(to);
  return (from < end && first < to && first < end) ||
         (after != pieces.begin() &&
          std::prev(after)->first + std::ssize(std::prev(after)->second) > from);
}

FileSink::FileSink(const std::filesystem::path& path, const Layout& layout)
    : Sink(layout), file_(path) {
  const h5::Lock lock;
  const h5::Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, h5::file_access()));
  for (const Dataset& spec : layout.datasets) {
    Stream& stream = streams_.emplace_back();
    const std::int64_t size = std::llround(layout.values(spec));
    if (size == 0) { // The file may not have it yet.
      continue;
    }
    if (spec.is_optional && H5Lexists(file, spec.name.c_str(), H5P_DEFAULT) == 0) {
      stream.offset = absent_dataset;
      continue;
    }
    const h5::Handle dataset(H5Dopen2(file, spec.name.c_str(), H5P_DEFAULT));
    const haddr_t offset = H5Dget_offset(dataset);
    if (offset == HADDR_UNDEF ||
        H5Sget_simple_extent_npoints(h5::Handle(H5Dget_space(dataset))) != size) {
      throw std::runtime_error(path.string() +
                               " was repacked by another program, and cannot be added to.");
    }
    stream.offset = stream.written_up_to = static_cast<std::int64_t>(offset);
    stream.size = size * spec.value_bytes();
    stream.filled_from = stream.offset + stream.size;
  }
}

void FileSink::fill_new() {
  for (int index = 0; const Dataset& dataset : layout().datasets) {
    const Stream& stream = streams_[index];
    if (layout().is_large(dataset)) {
      const bool is_reserved = file_.reserve(stream.offset, stream.size);
      if (!is_reserved || (dataset.fill != 0 && !layout().fills_late(dataset))) {
        fill(index, stream.offset, SinkClock::time_point::max());
      }
    }
    ++index;
  }
}

void FileSink::fill_some() {
  const auto deadline = SinkClock::now() + std::chrono::milliseconds(300);
  for (int index = 0; const Dataset& dataset : layout().datasets) {
    if (layout().fills_late(dataset)) {
      fill(index, streams_[index].written_up_to, deadline);
    }
    ++index;
  }
}

void FileSink::fill(int dataset, std::int64_t down_to, SinkClock::time_point deadline) {
  const Dataset& spec = layout().datasets[dataset];
  Stream& stream = streams_[dataset];
  if (stream.filled_from <= down_to) {
    return;
  }
  // A block of fill values that lies within its pages as the dataset does.
  const std::vector<double> values(BulkFile::page / spec.value_bytes(), spec.fill);
  const Stream block{.buffer = Buffer((stream_bytes + 2 * BulkFile::page) / 8),
                     .first = stream.offset % spec.value_bytes()};
  for (std::int64_t done = 0; done <= stream_bytes; done += BulkFile::page) {
    convert(spec, values, block.at(block.first + done));
  }
  // The bytes before the block's first value are the end of another.
  std::memcpy(block.at(0), block.at(BulkFile::page), block.first);
  while (stream.filled_from > down_to && SinkClock::now() < deadline) {
    const std::int64_t from = std::max((stream.filled_from - stream_bytes + BulkFile::page) /
                                           BulkFile::page * BulkFile::page,
                                       down_to);
    file_.write(from, {block.at(from % BulkFile::page),
                       static_cast<std::size_t>(stream.filled_from - from)});
    stream.filled_from = from;
  }
}

void FileSink::put(int dataset, std::int64_t first, std::span<const double> values) {
  Stream& stream = streams_[dataset];
  if (stream.offset == absent_dataset || values.empty()) {
    return;
  }
  const Dataset& spec = layout().datasets[dataset];
  const std::int64_t position = stream.offset + first * spec.value_bytes();
  const std::int64_t end = position + std::ssize(values) * spec.value_bytes();
  if (stream.overlaps(position, end)) {
    flush();
  }
  stream.written_up_to = std::max(stream.written_up_to, end);
  if (position == stream.end || end - position >= BulkFile::page) {
    append(dataset, position, values);
  } else {
    add_piece(dataset, position, values);
  }
  if (piece_bytes_ > most_piece_bytes ||
      (dataset == status_dataset.index && SinkClock::now() > next_flush_)) {
    flush();
  }
}

void FileSink::append(int dataset, std::int64_t position, std::span<const double> values) {
  Stream& stream = streams_[dataset];
  const Dataset& spec = layout().datasets[dataset];
  const std::int64_t room =
      std::min(stream_bytes - 2 * BulkFile::page, stream.size + BulkFile::page);
  const auto write_out = [&](std::int64_t end) {
    dataset == status_dataset.index ? flush() : drain(stream, end);
  };
  if (stream.buffer.empty()) {
    stream.buffer = Buffer((room + BulkFile::page) / 8 + 1);
  }
  if (position != stream.end) {
    if (stream.first < stream.end) {
      write_out(stream.end);
    }
    stream.first = stream.end = position;
  }
  while (!values.empty()) {
    const std::size_t count = std::min<std::size_t>(
        values.size(), (stream.first + room - stream.end) / spec.value_bytes());
    convert(spec, values.first(count), stream.at(stream.end));
    stream.end += static_cast<std::int64_t>(count) * spec.value_bytes();
    values = values.subspan(count);
    if (!values.empty()) {
      write_out(std::max(stream.end / BulkFile::page * BulkFile::page, stream.first));
    }
  }
}

void FileSink::add_piece(int dataset, std::int64_t position, std::span<const double> values) {
  const Dataset& spec = layout().datasets[dataset];
  auto& pieces = streams_[dataset].pieces;
  const std::int64_t bytes = std::ssize(values) * spec.value_bytes();
  const auto after = pieces.lower_bound(position);
  piece_bytes_ += bytes;
  if (after != pieces.begin() &&
      std::prev(after)->first + std::ssize(std::prev(after)->second) == position) {
    std::vector<std::byte>& piece = std::prev(after)->second;
    piece.resize(piece.size() + bytes);
    convert(spec, values, &piece[piece.size() - bytes]);
  } else if (after != pieces.end() && after->first == position + bytes &&
             std::ssize(after->second) < 4 * BulkFile::page) {
    auto piece = pieces.extract(after);
    piece.key() = position;
    piece.mapped().insert(piece.mapped().begin(), bytes, {});
    convert(spec, values, piece.mapped().data());
    pieces.insert(std::move(piece));
  } else {
    convert(spec, values, pieces.try_emplace(after, position, bytes)->second.data());
    piece_bytes_ += 100; // What the map takes.
  }
}

/// Writes the buffer up to `end`, and keeps the rest.
void FileSink::drain(Stream& stream, std::int64_t end) {
  if (stream.first < end) {
    file_.write(stream.first, {stream.at(stream.first), stream.at(end)});
    const std::byte* rest = stream.at(end);
    stream.first = end;
    std::memmove(stream.at(end), rest, stream.end - end);
  }
}

void FileSink::flush() {
  const auto began = SinkClock::now();
  static_assert(status_dataset.index == 0);
  // NOLINTNEXTLINE(modernize-loop-convert): clang 14 cannot compile views::reverse
  for (auto stream = streams_.rbegin(); stream != streams_.rend(); ++stream) {
    drain(*stream, stream->end);
    for (const auto& [position, bytes] : stream->pieces) {
      file_.write(position, bytes);
    }
    stream->pieces.clear();
  }
  piece_bytes_ = 0;
  // Cells show in the file as soon as that takes no more than 1/200 of the time.
  next_flush_ = began + 200 * (SinkClock::now() - began);
}

std::vector<double> FileSink::get(int dataset, Span values) {
  const Dataset& spec = layout().datasets[dataset];
  std::vector<double> read;
  if (streams_[dataset].offset == absent_dataset) {
    read.assign(values.count, spec.fill);
    return read;
  }
  const std::int64_t position = streams_[dataset].offset + values.first * spec.value_bytes();
  if (streams_[dataset].overlaps(position, position + values.count * spec.value_bytes())) {
    flush();
  }
  with_type(spec.type, [&]<class T>(T /*zero*/) {
    std::vector<T> stored(values.count);
    file_.read(position, std::as_writable_bytes(std::span(stored)));
    read.assign(stored.begin(), stored.end());
  });
  return read;
}

void FileSink::sync() {
  flush();
  file_.sync();
}

} // namespace shoal
