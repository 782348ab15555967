package debian

var HostMirrors = hostMirrors
