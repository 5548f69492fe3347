version: 1
normalization: imagenet
output: depth
name: net
height: 32
width: 48
