# Sets `sources_digest`. The module and the GPU engine's library compare theirs, since they share
# classes and must give the same bits.
set(shared ${CMAKE_CURRENT_LIST_DIR})
file(GLOB shared_sources CONFIGURE_DEPENDS ${shared}/laws/*.h ${shared}/md/gpu/*)
list(APPEND shared_sources ${shared}/RandomStreams.h ${shared}/md/Fields.h
     ${shared}/crosslink/Kinetics.h ${shared}/crosslink/Proposals.h)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${shared_sources})
set(sources_digest "")
foreach(source ${shared_sources})
  file(SHA256 ${source} digest)
  string(SHA256 sources_digest "${sources_digest}${digest}")
endforeach()
