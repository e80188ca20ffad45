export { identifyMedia, MEDIA_FAULTS, type Media } from './identify-media';
