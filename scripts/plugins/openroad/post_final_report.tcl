# The hook for OpenROAD-flow-scripts: extracts the finished design with rlck, and times it. In config.mk:
#
#   export POST_FINAL_REPORT_TCL = /path/to/rlck/scripts/plugins/openroad/post_final_report.tcl
#
# rlck.tcl must lie beside this file. The manual is docs/openroad.md.

namespace eval rlck {}

# The value of one of the flow's variables, or an empty string if it is not set.
proc rlck::flow_variable { name } {
  if { [info exists ::env($name)] } {
    return [string trim $::env($name)]
  }
}

# Defines rlck_extract. Some versions of OpenSTA replace "source" by one that does not set "info script".
proc rlck::load_command { script } {
  if { [info commands ::rlck_extract] ne "" } {
    return
  }
  foreach hook [list $script [flow_variable POST_FINAL_REPORT_TCL]] {
    set path [file join [file dirname $hook] rlck.tcl]
    if { $hook ne "" && [file isfile $path] } {
      uplevel #0 [list source [file normalize $path]]
      return
    }
  }
  error "Cannot find rlck.tcl. Keep it beside post_final_report.tcl, or source it first."
}

# The options that choose the stack and its corner.
proc rlck::flow_stack {} {
  if { [flow_variable RLCK_TECH] ne "" } {
    return [list -tech [flow_variable RLCK_TECH]]
  }
  set platform [flow_variable PLATFORM]
  switch -- $platform {
    sky130hd - sky130hs {
      return {-tech sky130A}
    }
    ihp-sg13g2 {
      return {-tech ihp-sg13g2}
    }
    gf180 {
      set metals "[flow_variable METAL_OPTION] [flow_variable KVALUE]K"
      if { $metals ne "5LM_1TM 11K" } {
        puts "warning: gf180mcuD has the metals 5LM_1TM 11K, and this flow has $metals. RLCK_TECH can name a stack file."
      }
      # The flow picks the rules of its own extractor by CORNER too.
      set corner [value {BC min TC typical WC max} [flow_variable CORNER]]
      if { $corner eq "" } {
        set corner typical
      }
      return [list -tech gf180mcuD -corner $corner]
    }
  }
  fail 9006 "rlck has no built-in stack for the platform \"$platform\". Set RLCK_TECH to a stack file."
}

# Extracts the flow's final DEF and reports its timing. The timer then gets the flow's own parasitics back.
proc rlck::post_final_report {} {
  if { [flow_variable SKIP_DETAILED_ROUTE] eq "1" } {
    puts "rlck is skipped: with SKIP_DETAILED_ROUTE the design has no wires."
    return
  }
  foreach name {TECH_LEF SC_LEF RESULTS_DIR REPORTS_DIR} {
    if { [flow_variable $name] eq "" } {
      fail 9006 "$name is not set. This script is a hook for OpenROAD-flow-scripts; elsewhere, use rlck_extract."
    }
  }

  set results [file normalize [flow_variable RESULTS_DIR]]
  set options [flow_stack]
  lappend options \
    -lef [list [flow_variable TECH_LEF] [flow_variable SC_LEF] {*}[flow_variable ADDITIONAL_LEFS]] \
    -def [file join $results 6_final.def] \
    -spef [file join $results 6_final_rlck.spef] \
    -json [file join [flow_variable REPORTS_DIR] 6_final_rlck.json]
  if { [flow_variable NUM_CORES] ne "" } {
    lappend options -threads [flow_variable NUM_CORES]
  }

  puts "Extraction and timing with rlck"
  ::rlck_extract {*}$options {*}[flow_variable RLCK_ARGS]

  # What the flow does next, such as its pictures of timing paths, should agree with its own reports.
  set flow_spef [file join $results 6_final.spef]
  if { [flow_variable RCX_RULES] ne "" && [file isfile $flow_spef] } {
    annotate $flow_spef {}
  }
}

rlck::load_command [info script]
rlck::post_final_report
